/* The functions that a user names with --resident. */
#ifndef PARTITIONER_ELF_FUNCTIONS_H
#define PARTITIONER_ELF_FUNCTIONS_H

#include "partitioner/elf/binary.h"

/* Their symbols' offsets from `base`. `names` is a list with commas. Stops with an error if one is
 * not a function in the text. */
u32s_t functions_named(const binary_t *binary, const char *names, uint64_t base,
                       uint32_t text_bytes);

#endif
