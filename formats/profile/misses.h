/* A miss log: the units that clients of one image asked for. docs/formats.md has the bytes. */
#ifndef FORMATS_PROFILE_MISSES_H
#define FORMATS_PROFILE_MISSES_H

#include "formats/image/image.h"

enum { MISSES_MAX = 1 << 18 };

typedef struct {
    uint32_t version;
    uint8_t image_hash[SHA256_BYTES];
    uint32_t unit_count;
    u32s_t run_ends; /* in `units`, rising; the last is its end */
    u32s_t units;
} misses_t;

/* Checks the whole file, or stops with one error. */
misses_t misses_read(const char *path);

bytes_t misses_encode(const misses_t *log);
void misses_free(misses_t *log);

#endif
