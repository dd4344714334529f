/* Source positions from DWARF line tables. Debug info is a nicety: none, or bad, is no error. */
#ifndef PARTITIONER_ELF_SOURCE_H
#define PARTITIONER_ELF_SOURCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct source_lines source_lines_t;

typedef struct {
    uint64_t start;
    uint32_t size_bytes, line, column; /* the column is 0 if unknown */
    const char *file;
} source_range_t;

/* Never NULL. */
source_lines_t *source_open(const char *elf_path);

/* `*file` lives until source_close, and equal names are equal pointers. */
bool source_find(const source_lines_t *lines, uint64_t address, const char **file, uint32_t *line);

/* All the code that has a position, by address. */
const source_range_t *source_ranges(const source_lines_t *lines, size_t *count);

void source_close(source_lines_t *lines);

#endif
