/* The search's scorer: a sampled trace as a run of one image's units. */
#ifndef PLANCC_SIM_WORKLOAD_H
#define PLANCC_SIM_WORKLOAD_H

#include "formats/plan/plan.h"
#include "partitioner/group/trace.h"
#include "plancc/sim/cost.h"
#include "plancc/sim/settings.h"

typedef struct {
    const image_t *image;
    const cost_t *cost;
    u32s_t events;
    windows_t windows;
    double *runs;             /* how often each unit's code ran; 0 if never */
    float *seconds[2];        /* of a miss on each unit, without and with its blueprint */
    double *crossing_seconds; /* into each unit, under any plan; NULL but for firmware */
    double fixed_seconds;     /* of all crossings */
    settings_t settings;      /* for a scheme that has any; the caller sets them */
} workload_t;

workload_t *workload_new(const image_t *image, const trace_t *trace, const cost_t *cost);
void workload_free(workload_t *workload);

/* The time that the plan's misses take, and any hits and moves of its policy. It stops early, with
 * some larger value, once that passes `give_up_seconds`. If `unit_seconds` is not NULL, each unit's
 * share is added to it. */
double workload_score(const workload_t *workload, const plan_t *plan, double give_up_seconds,
                      double *unit_seconds);

/* The same with the time of linking, which takes longer to work out. */
double workload_score_linked(const workload_t *workload, const plan_t *plan,
                             double give_up_seconds);

#endif
