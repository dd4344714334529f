/* The loops in which firmware only waits. Paging does not slow them, so they would flatter its
 * slowdown. */
#ifndef PLANCC_SIM_IDLE_H
#define PLANCC_SIM_IDLE_H

#include "formats/profile/profile.h"
#include "partitioner/tracing.h"

/* Marks the spans of such loops, and of the functions that `names` lists, if any. */
void idle_mark(profile_t *profile, const binary_t *binary, const tracing_t *tracing,
               const char *names);

#endif
