/* What the unwind tables say about code: where functions lie, and where a throw may land. */
#ifndef PARTITIONER_ELF_FRAMES_H
#define PARTITIONER_ELF_FRAMES_H

#include "partitioner/elf/binary.h"

typedef struct {
    uint64_t address, size_bytes;
} frame_t;

typedef struct {
    VECTOR(frame_t) functions;
    u64s_t landing_pads;
} frames_t;

/* Reads .eh_frame, or stops with an error if it cannot be understood. The caller frees both lists.
 */
frames_t frames_read(const binary_t *binary);

#endif
