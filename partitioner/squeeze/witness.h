/* Acts on what recorded runs saw, on top of what the analysis found. */
#ifndef PARTITIONER_SQUEEZE_WITNESS_H
#define PARTITIONER_SQUEEZE_WITNESS_H

#include "partitioner/squeeze/squeeze.h"

/* For a back end, once the pointers are settled: holds what was read as data, and gives each
 * routine its sightings. Stops with an error if a run did what the analysis says cannot happen. */
void witness_hold(squeeze_t *squeeze, const u32s_t *executed);

/* After the other reasons to stay have been given: keeps what ran where no miss may be. */
void witness_keep(squeeze_t *squeeze);

#endif
