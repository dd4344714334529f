/* What libdwarf does not tell of a DWARF 5 line table: which rows are in the default file. */
#ifndef PARTITIONER_ELF_LINE_PROGRAM_H
#define PARTITIONER_ELF_LINE_PROGRAM_H

#include "common/memory.h"

/* The bytes of .debug_line, expanded if need be; empty if it cannot be read. */
bytes_t line_program_section(const char *elf_path);

/* Sets a byte for each row of the table at `offset`: 1 if its sequence has not named a file yet. */
void line_program_find_defaults(const bytes_t *section, uint64_t offset, bytes_t *is_default);

#endif
