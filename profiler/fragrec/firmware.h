/* What the recorder needs to know of a firmware: its loaded bytes, and the shape of Thumb code. */
#ifndef PROFILER_FRAGREC_FIRMWARE_H
#define PROFILER_FRAGREC_FIRMWARE_H

#include <elf.h>
#include <stdbool.h>

#include "common/memory.h"
#include "formats/profile/profile.h"

typedef struct {
    const char *path;
    bytes_t file;
    VECTOR(Elf32_Phdr) segments; /* those that are loaded */
} firmware_t;

/* Stops with an error unless the file is a 32-bit Arm executable. */
firmware_t firmware_open(const char *path);

/* The span of the first `count` instructions, each a word with its first halfword low. */
profile_span_t firmware_span(uint32_t address, const uint32_t *instructions, uint32_t count);

typedef enum {
    FIRMWARE_OWN,      /* the file has these instructions there */
    FIRMWARE_FOREIGN,  /* a boot loader's code, or code that was made in RAM */
    FIRMWARE_DIFFERENT /* the file has something else there, in flash */
} firmware_match_t;

firmware_match_t firmware_match(const firmware_t *firmware, uint32_t address,
                                const uint32_t *instructions, uint32_t count);

#endif
