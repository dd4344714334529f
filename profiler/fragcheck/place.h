/* Names for the places that a run was in. */
#ifndef PROFILER_FRAGCHECK_PLACE_H
#define PROFILER_FRAGCHECK_PLACE_H

#include "partitioner/elf/source.h"
#include "profiler/fragcheck/trial.h"

typedef struct {
    uint32_t address;            /* in its own run */
    const char *function, *file; /* NULL if it is not known */
    uint32_t line;
    const char *region; /* for a place with no function */
} place_t;

typedef VECTOR(place_t) places_t;

/* The spot, and then its callers. */
places_t place_spot(const trial_t *trial, const spot_t *spot);

/* Where the fault was. If that has no name, the last place before it that has one follows. */
places_t place_fault(const trial_t *trial, const fault_t *fault);

#endif
