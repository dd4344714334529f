/* How the runtime gets to run before any of the program's code does. */
#ifndef PACKER_X86_LINUX_FIRST_CODE_H
#define PACKER_X86_LINUX_FIRST_CODE_H

#include "partitioner/elf/binary.h"

/* Whether the entry point, or else first_code_call, is sure to come first. */
bool first_code_is_ours(const binary_t *binary);

/* Changes `file`, a copy of the binary's, so that the dynamic linker calls this function, if it
 * can. The function must return 0. */
void first_code_call(bytes_t *file, const binary_t *binary, uint64_t function);

#endif
