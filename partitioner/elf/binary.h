/* An executable, as read with libelf. Nothing here depends on its ISA. */
#ifndef PARTITIONER_ELF_BINARY_H
#define PARTITIONER_ELF_BINARY_H

#include <gelf.h>
#include <stdbool.h>

#include "common/memory.h"
#include "formats/base/sha256.h"

/* A section that is loaded and has bytes in the file. */
typedef struct {
    const char *name;
    uint64_t address, size_bytes, alignment;
    const uint8_t *bytes;
    uint32_t type, index; /* among all the file's sections */
    bool executable, writable;
} section_t;

typedef struct {
    const char *name;
    uint64_t address, size_bytes;
    uint32_t section; /* its index in the file */
    uint8_t type, binding;
    bool defined, dynamic;
} symbol_t;

typedef struct {
    const char *path;
    bytes_t file;
    uint8_t hash[SHA256_BYTES];
    Elf *elf;
    GElf_Ehdr header;
    size_t section_count, names_index; /* of all its sections; the header may lack them */
    VECTOR(GElf_Phdr) segments;
    VECTOR(section_t) sections; /* by address */
    VECTOR(symbol_t) symbols;
    u64s_t called_at_start; /* the entry point, constructors and destructors */
    u64s_t pointers;        /* the values that relocations give to pointers */
    uint64_t memory_end;
    bool has_interpreter, relocates_text;
} binary_t;

/* Stops with an error that says what the file is, unless it is an executable. */
binary_t *binary_open(const char *path);
/* The same, but reads only the header and the segments, so the file needs no sections. */
binary_t *binary_open_segments(const char *path);
void binary_close(binary_t *binary);

const section_t *binary_section_at(const binary_t *binary, uint64_t address);
const section_t *binary_section_named(const binary_t *binary, const char *name);
const symbol_t *binary_symbol_named(const binary_t *binary, const char *name);

/* .text, or where a script has other names, the largest section of code that runs where it is
 * loaded, and failing that any other. NULL if there is no code. */
const section_t *binary_text_section(const binary_t *binary);

/* Where a firmware's section is loaded, which for .data is not where it runs. */
uint32_t binary_load_address(const binary_t *binary, const section_t *section);

/* NULL unless all `size_bytes` lie in one section. */
const uint8_t *binary_bytes_at(const binary_t *binary, uint64_t address, uint64_t size_bytes);

/* Whether a section of this name with no bytes is RAM, and does not reserve flash. */
bool binary_is_named_for_ram(const char *name);

#endif
