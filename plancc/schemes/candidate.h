/* What all schemes share: a scored plan, and the simplest planner, with one FIFO buffer. */
#ifndef PLANCC_SCHEMES_CANDIDATE_H
#define PLANCC_SCHEMES_CANDIDATE_H

#include "plancc/sim/workload.h"

enum { EFFORT_DEFAULT = 5, EFFORT_MAX = 9 };

/* A plan, which owns its blueprints, and its score. */
typedef struct {
    plan_t plan;
    double seconds;
} candidate_t;

/* Every unit fits the buffer. At effort 0 a scheme only estimates what it could do. */
typedef candidate_t scheme_planner_t(const workload_t *workload, uint32_t buffer_bytes, int effort);

scheme_planner_t scheme_fifo;

/* One sub-buffer that holds every unit, not yet scored. */
candidate_t candidate_new(const workload_t *workload, uint32_t buffer_bytes);
candidate_t candidate_copy(const workload_t *workload, const candidate_t *candidate);

/* Keeps the better in `best`, or the earlier of equals, and frees the other. */
bool candidate_keep_better(candidate_t *best, candidate_t other);

/* Seconds to add to every score that is compared by ratio. When a profile all but fits, little can
 * be gained and much lost on another run, and this keeps such gains from mattering. */
double scheme_ballast(const cost_t *cost, uint32_t buffer_bytes);

/* The size of the largest unit that ran. */
uint32_t scheme_largest_unit(const workload_t *workload);

/* The units that ran, by falling key. */
u32s_t scheme_rank(const workload_t *workload, const double *keys, bool per_byte);

#endif
