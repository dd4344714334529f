/* Reading a device's log. tally_layout.h has its layout. */
#ifndef FORMATS_PROFILE_TALLY_H
#define FORMATS_PROFILE_TALLY_H

#include <stdbool.h>

#include "common/memory.h"
#include "formats/profile/tally_layout.h"

/* A device that has had no miss has a log of zeros, which has no counters and names no image. */
typedef struct {
    tally_header_t header;
    bytes_t counters; /* the caller frees them */
} tally_t;

/* Whether a regular file starts as a log does. */
bool tally_is_one(const char *path);

/* Checks the whole file, or stops with one error. */
tally_t tally_read(const char *path);

#endif
