/* Samples of the program counter, as other people's tools write them. docs/formats.md has
 * the bytes. Only how often each address was seen is kept, so all formats say the same. */
#ifndef FORMATS_PROFILE_SAMPLES_H
#define FORMATS_PROFILE_SAMPLES_H

#include <stdbool.h>

#include "common/memory.h"

enum { SAMPLES_MAX_FILE_BYTES = 1 << 30, SAMPLES_MAX_BUCKETS = 1 << 22 };

typedef enum { SAMPLES_GMON, SAMPLES_SWO, SAMPLES_TEXT, SAMPLES_UNKNOWN } samples_kind_t;

/* The samples fell on the even addresses from `first` to `last`. */
typedef struct {
    uint32_t first, last;
    uint32_t count;
} bucket_t;

typedef struct {
    const char *path;
    samples_kind_t kind;
    VECTOR(bucket_t) buckets; /* rising, apart, and none empty */
    uint64_t total;
    uint64_t asleep,
        skipped; /* samples with no address; lines or packets that were not understood */
} samples_t;

#endif
