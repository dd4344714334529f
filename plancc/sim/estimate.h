/* Scoring several plans on one run, quickly: exactly if it is short, and else from a sample. */
#ifndef PLANCC_SIM_ESTIMATE_H
#define PLANCC_SIM_ESTIMATE_H

#include "formats/plan/plan.h"
#include "partitioner/group/trace.h"
#include "plancc/sim/cost.h"

typedef struct {
    profile_t *profile;
    trace_t *sample; /* NULL if the run is replayed whole */
} estimate_t;

estimate_t estimate_open(profile_t *profile, uint64_t most_exact_events);
void estimate_close(estimate_t *estimate);

/* As replay. The fragments and instructions are always exact. */
void estimate_run(const estimate_t *estimate, const image_t *image, const plan_t *plan,
                  const cost_t *cost, counts_t *counts, double *bound_seconds);

#endif
