/* A profile that is made up, and so is written to an unnamed file and opened from there. */
#ifndef FORMATS_PROFILE_PROFILE_MEMORY_H
#define FORMATS_PROFILE_PROFILE_MEMORY_H

#include <stdio.h>

#include "formats/profile/profile_encoder.h"

typedef struct {
    const char *path; /* of what it is made from, which the profile will give as its own */
    FILE *file;
    void *memory;
    profile_encoder_t *encoder; /* for the caller to begin and fill */
} profile_memory_t;

profile_memory_t profile_memory_new(const char *path, size_t span_count);

/* Completes the profile, and frees the rest. */
profile_t *profile_memory_open(profile_memory_t *made);

#endif
