/* What the recorder needs to know of a firmware: its loaded bytes, and the shape of its code. */
#ifndef PROFILER_FRAGREC_FIRMWARE_H
#define PROFILER_FRAGREC_FIRMWARE_H

#include "partitioner/isa.h"

typedef struct {
    const char *name;
    uint32_t address, size_bytes;
} firmware_function_t;

typedef struct {
    const binary_t *binary; /* it may have no sections or symbols */
    const isa_t *isa;
    VECTOR(firmware_function_t) functions; /* rising */
} firmware_t;

/* Stops with an error unless the file is firmware for an ISA that has a back end. */
firmware_t firmware_open(const char *path);

/* NULL if no symbol covers the address. */
const firmware_function_t *firmware_function_at(const firmware_t *firmware, uint32_t address);

uint32_t firmware_size_of(const firmware_t *firmware, uint32_t instruction);

/* The span of the first `count` instructions, each a word that starts with its bytes. */
profile_span_t firmware_span(const firmware_t *firmware, uint32_t address,
                             const uint32_t *instructions, uint32_t count);

typedef enum {
    FIRMWARE_OWN,      /* the file has these instructions there */
    FIRMWARE_FOREIGN,  /* a boot loader's code, or code that was made in RAM */
    FIRMWARE_DIFFERENT /* the file has something else there, in flash */
} firmware_match_t;

firmware_match_t firmware_match(const firmware_t *firmware, uint32_t address,
                                const uint32_t *instructions, uint32_t count);

#endif
