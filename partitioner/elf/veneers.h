/* What a linker adds to code that is moved far from its callees. */
#ifndef PARTITIONER_ELF_VENEERS_H
#define PARTITIONER_ELF_VENEERS_H

#include "partitioner/elf/binary.h"

typedef struct {
    uint32_t size_bytes; /* at most, for each callee that is out of reach */
    uint64_t mode_bits;  /* of a function's symbol, which are no part of its address */
    /* Adds where the calls and long jumps in this code may lead. Data may add false ones. */
    void (*find_targets)(const uint8_t *code, uint64_t address, uint64_t size_bytes,
                         u64s_t *targets);
} veneers_t;

#endif
