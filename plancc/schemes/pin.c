/* Victims make the buffer hold about half as much code again, at the price of expanding units many
 * times. That pays where a request is dear and the hot code is larger than the buffer.
 *
 * A run unlike the profile has more hot code, which is like having a smaller buffer. So a plan's
 * score is the geometric mean of its times in the buffer and in two smaller ones. */
#include "plancc/schemes/pin.h"

#include <math.h>
#include <string.h>

#include "common/parallel.h"
#include "plancc/schemes/lease.h"

static const double SQUEEZES[] = {1, 0.7, 0.5};
static const double LEAST_GAIN = 0.98;

/* What victims may lose on the profile itself, for what they gain in the smaller buffers. */
static const double MOST_LOSS = 1.5;

/* The policy searches its victims one by one, which is slow in a larger buffer. */
enum { MOST_BUFFER_BYTES = 1 << 16 };

/* Growth costs the victims that it covers, so it waits until returns have cost this share of
 * loading as much code. */
static const double PATIENT_LOADS = 0.6;
enum { USUAL_UNIT_BYTES = 256, WINDOW_BUFFERS = 4, MOST_TRIES = 3 };

typedef struct {
    const workload_t *workload;
    uint32_t sizes[COUNT_OF(SQUEEZES)];
    double ballast_seconds, most_seconds;
    candidate_t best;
    plan_layout_t layouts[MOST_TRIES];
    double seconds[MOST_TRIES];
} trial_t;

static double hedged(const trial_t *trial, const double *seconds)
{
    const size_t count = COUNT_OF(SQUEEZES);
    double logs = 0;
    for (size_t i = 0; i < count; i++)
        logs += log(seconds[i] + trial->ballast_seconds);
    return exp(logs / (double)count);
}

static void score_one(void *context, size_t index)
{
    trial_t *trial = context;
    plan_t plan = {trial->layouts[index], trial->best.plan.blueprints};
    double seconds[COUNT_OF(SQUEEZES)];
    trial->seconds[index] = INFINITY;
    for (size_t i = 0; i < COUNT_OF(SQUEEZES); i++) {
        plan.layout.buffer_bytes = plan.layout.region_bytes[0] = trial->sizes[i];
        seconds[i] =
            workload_score(trial->workload, &plan, i == 0 ? trial->most_seconds : INFINITY, NULL);
        if (seconds[0] > trial->most_seconds)
            return;
    }
    trial->seconds[index] = hedged(trial, seconds);
}

static void try_values(trial_t *trial, int parameter, const uint32_t *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        trial->layouts[i] = trial->best.plan.layout;
        trial->layouts[i].parameters[parameter] = values[i];
    }
    parallel_for(count, score_one, trial);
    for (size_t i = 0; i < count; i++) {
        if (trial->seconds[i] < LEAST_GAIN * trial->best.seconds) {
            trial->best.seconds = trial->seconds[i];
            trial->best.plan.layout = trial->layouts[i];
        }
    }
}

static void set_usual_layout(plan_layout_t *layout, const cost_t *cost)
{
    const double most = plan_policies[PLAN_POLICY_PIN].parameters[PIN_PATIENCE].most;
    const double patience = PATIENT_LOADS * cost_of_load(cost, USUAL_UNIT_BYTES / 2) /
                            cost_of_expanding(cost, USUAL_UNIT_BYTES);
    layout->policy = PLAN_POLICY_PIN;
    memcpy(layout->parameters, settings_parse(PLAN_POLICY_PIN, NULL, NULL).values,
           sizeof layout->parameters);
    layout->parameters[PIN_PATIENCE] = (uint32_t)fmax(1, fmin(patience, most));
    layout->parameters[PIN_WINDOW] = WINDOW_BUFFERS;
    layout->table_bytes = plan_policy_table_bytes(layout, 0);
}

/* Sets the sizes, and returns the score of the plan to beat and of its like in the smaller ones. */
static double score_rival(trial_t *trial, const candidate_t *rival)
{
    const uint32_t least_bytes = scheme_largest_unit(trial->workload) + (uint32_t)sizeof(uint32_t);
    double seconds[COUNT_OF(SQUEEZES)] = {rival->seconds};
    trial->sizes[0] = rival->plan.layout.buffer_bytes;
    for (size_t i = 1; i < COUNT_OF(SQUEEZES); i++) {
        trial->sizes[i] = MAX((uint32_t)(trial->sizes[0] * SQUEEZES[i]), least_bytes);
        const candidate_t squeezed = scheme_lease(trial->workload, trial->sizes[i], 0);
        seconds[i] = squeezed.seconds;
        free(squeezed.plan.blueprints);
    }
    return hedged(trial, seconds);
}

void pin_try(const workload_t *workload, candidate_t *best)
{
    static const uint32_t shares[MOST_TRIES] = {25, 15, 40};
    const uint32_t buffer_bytes = best->plan.layout.buffer_bytes;
    if (!image_is_compressed(workload->image) || best->seconds == 0 ||
        buffer_bytes > MOST_BUFFER_BYTES)
        return;
    trial_t trial = {.workload = workload,
                     .ballast_seconds = scheme_ballast(workload->cost, buffer_bytes),
                     .best = candidate_new(workload, buffer_bytes)};
    trial.most_seconds =
        MOST_LOSS * (best->seconds + trial.ballast_seconds) - trial.ballast_seconds;
    const double to_beat = trial.best.seconds = score_rival(&trial, best);
    set_usual_layout(&trial.best.plan.layout, workload->cost);
    try_values(&trial, PIN_SHARE, shares, COUNT_OF(shares));
    if (trial.best.seconds < to_beat)
        try_values(&trial, PIN_THRESHOLD, (const uint32_t[]){0, 75}, 2);
    /* As a share of the plan's own score, so that the two compare. */
    trial.best.seconds = trial.best.seconds / to_beat * best->seconds;
    candidate_keep_better(best, trial.best);
}
