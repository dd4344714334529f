/* The names of fragrt.h by which firmware asks for an optional part of the runtime. */
#ifndef PACKER_JOB_EXTRA_NAMES_H
#define PACKER_JOB_EXTRA_NAMES_H

#include "partitioner/elf/binary.h"

typedef enum {
    EXTRA_LOG,
    EXTRA_SELF_TEST,
    EXTRA_STORE_NAME,
    EXTRA_LOG_HEADER,
    EXTRA_NAME_COUNT
} extra_name_t;

/* NULL unless the firmware has it. */
const symbol_t *extra_names_find(const binary_t *binary, extra_name_t name);

/* As the bits of an image's `extras`. */
uint32_t extra_names_asked(const binary_t *binary);

/* For firmware that has no flash budget: stops with an error if it has any. */
void extra_names_refuse(const binary_t *binary);

#endif
