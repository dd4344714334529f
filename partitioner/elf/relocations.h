/* What `--emit-relocs` leaves in a 32-bit executable, and the symbols that it refers to. */
#ifndef PARTITIONER_ELF_RELOCATIONS_H
#define PARTITIONER_ELF_RELOCATIONS_H

#include "partitioner/elf/binary.h"

typedef struct {
    const char *name;
    uint32_t value, size_bytes;
    uint32_t section; /* its index in the file, or SHN_UNDEF or SHN_ABS */
    uint8_t type;
    bool is_local;
} linked_symbol_t;

typedef struct {
    uint32_t address;      /* of the place, where it runs */
    uint32_t section;      /* the index in the file of the one that holds the place */
    uint32_t symbol;       /* in `symbols` */
    uint32_t type, addend; /* the addend is 0 where the place held it */
} relocation_t;

typedef struct {
    VECTOR(linked_symbol_t) symbols; /* the whole table, in its order */
    VECTOR(relocation_t) items;      /* of the sections that are loaded, by section and address */
} relocations_t;

relocations_t relocations_read(const binary_t *binary);
void relocations_free(relocations_t *relocations);

#endif
