/* What a recorded run of firmware showed beside its order. It is a witness on top of the static
 * analysis: what it has seen is so, and of what it has not seen it says nothing. */
#ifndef FORMATS_PROFILE_WITNESS_H
#define FORMATS_PROFILE_WITNESS_H

#include <stdbool.h>

#include "common/memory.h"

typedef enum {
    /* This code ran, */
    SEEN_IN_HANDLER,
    SEEN_MASKED,    /* as far as that can be told without the registers */
    SEEN_IN_DRIVER, /* under a call that the firmware itself made of one of the runtime's hooks */
    SEEN_BEFORE_SETUP, /* of .data and .bss */
    SEEN_HANDLER_ENTRY,
    SEEN_CALLED,            /* through a pointer, by the instruction at `by` */
    SEEN_READ,              /* as data, by the function at `by`, which was called from `caller` */
    SEEN_VECTOR_BASE_STORE, /* this instruction did that */
    SEEN_VECTOR_BASE_LOAD,
    SEEN_KINDS
} sighting_kind_t;

/* Fields that a kind does not use are 0. */
typedef struct sighting {
    uint32_t kind, address, size_bytes, by, caller;
} sighting_t;

typedef VECTOR(sighting_t) sightings_t;

enum { WITNESS_ROW_BYTES = 20, WITNESS_MAX_SIGHTINGS = 1 << 22 };

extern const char *const witness_kind_names[SEEN_KINDS];

/* Sorts by kind, `by`, `caller` and address, and joins those that touch. */
void witness_tidy(sightings_t *sightings);

/* The count and the rows, as in the file. */
bytes_t witness_write(const sightings_t *sightings);

/* Returns false if a row is impossible. */
bool witness_read(const uint8_t *rows, size_t count, sightings_t *sightings);

#endif
