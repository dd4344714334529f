/* The exact simulation: a whole profile, under one plan. */
#ifndef PLANCC_SIM_REPLAY_H
#define PLANCC_SIM_REPLAY_H

#include "formats/plan/plan.h"
#include "formats/profile/profile.h"
#include "partitioner/group/trace.h"
#include "plancc/sim/cost.h"

/* Stops with an error unless the profile is of the image's program. */
void replay_require_match(const image_t *image, const char *image_path, const profile_t *profile);

/* Adds the run to `counts`. Unless `bound_seconds` is NULL, it also adds the lower bound to that.
 */
void replay(const image_t *image, const plan_t *plan, const cost_t *cost, profile_t *profile,
            counts_t *counts, double *bound_seconds);

/* An estimate of the same, from a sample of one run. */
void replay_sample(const image_t *image, const plan_t *plan, const cost_t *cost,
                   const trace_t *trace, counts_t *counts, double *bound_seconds);

/* As replay, for several plans of one buffer size, each with its own counts, and links among them,
 * which takes twice as long. */
void replay_all(const image_t *image, const plan_t *plans, size_t plan_count, const cost_t *cost,
                profile_t *profile, counts_t *counts, double *bound_seconds);

/* As replay, for one plan under an adaptive server, with counts for each of its rules. */
void replay_adaptive(const image_t *image, const plan_t *plan, const plan_adaptive_t *rules,
                     size_t rule_count, const cost_t *cost, profile_t *profile, counts_t *counts,
                     double *bound_seconds);

#endif
