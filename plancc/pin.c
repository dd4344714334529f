/* Victims make the buffer hold about half as much code again, at the price of expanding units many
 * times. That pays where a request is dear and the hot code is somewhat larger than the buffer. The
 * share of the code is searched first, and then the kind of pinning. */
#include "plancc/pin.h"

#include <math.h>
#include <string.h>

#include "common/parallel.h"
#include "plancc/buffer.h"

/* Of the time without victims. Smaller gains on the profile did not carry over to other inputs. */
static const double CLEAR_GAIN = 0.92;
static const double LEAST_GAIN = 0.98;

/* A run unlike the profile has more hot code, which is like having a smaller buffer, and that is
 * when victims pay most. So a score is the geometric mean of those in the buffer and in half of it.
 * On the profile itself, victims may lose this much. */
static const double MOST_LOSS = 1.1;

/* The policy searches its victims one by one, which is slow in a larger buffer. */
enum { MOST_BUFFER_BYTES = 1 << 16 };

/* Code may take the whole buffer once returns have cost as much as loading it this many times. */
enum { PATIENT_LOADS = 8, USUAL_UNIT_BYTES = 256, MOST_TRIES = 5 };

typedef struct {
    const workload_t *workload;
    uint32_t squeezed_bytes;
    double most_seconds;
    candidate_t best;
    plan_layout_t layouts[MOST_TRIES];
    double seconds[MOST_TRIES];
} trial_t;

/* Linking is left out, as it is from the score to beat. It is small beside expanding. */
static double score(const trial_t *trial, plan_layout_t layout, uint32_t buffer_bytes)
{
    const workload_t *workload = trial->workload;
    layout.buffer_bytes = layout.region_bytes[0] = buffer_bytes;
    const plan_t plan = {layout, trial->best.plan.blueprints};
    buffer_t buffer;
    buffer_open(&buffer, workload->image, &plan, false);
    const uint32_t *unit = workload->events.items;
    double total = 0;
    for (size_t i = 0; i < workload->windows.count; i++) {
        const window_t *window = &workload->windows.items[i];
        if (window->starts_run)
            buffer_empty(&buffer);
        buffer.counts = (counts_t){0};
        double sum = 0;
        for (const uint32_t *end = workload->events.items + window->end; unit < end; unit++)
            if (!buffer.resident[*unit] && buffer_enter(&buffer, *unit))
                sum += workload->seconds[0][*unit];
        total +=
            window->weight * (sum + cost_price(workload->cost, &buffer.counts).runtime_seconds);
    }
    buffer_close(&buffer);
    return total;
}

static void score_one(void *context, size_t index)
{
    trial_t *trial = context;
    const plan_layout_t layout = trial->layouts[index];
    const double seconds = score(trial, layout, layout.buffer_bytes);
    trial->seconds[index] = seconds > trial->most_seconds
                                ? INFINITY
                                : sqrt(seconds * score(trial, layout, trial->squeezed_bytes));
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

static uint32_t patience_for(const cost_t *cost)
{
    const double most = plan_policies[PLAN_POLICY_PIN].parameters[PIN_PATIENCE].most;
    const double patience = PATIENT_LOADS * cost_of_load(cost, USUAL_UNIT_BYTES / 2) /
                            cost_of_expanding(cost, USUAL_UNIT_BYTES);
    return (uint32_t)fmax(1, fmin(patience, most));
}

void pin_try(const workload_t *workload, candidate_t *best)
{
    static const uint32_t shares[MOST_TRIES] = {55, 45, 35, 25, 15};
    const uint32_t buffer_bytes = best->plan.layout.buffer_bytes;
    if (workload->image->tables.count == 0 || best->seconds == 0 ||
        buffer_bytes > MOST_BUFFER_BYTES)
        return;
    trial_t trial = {.workload = workload, .best = candidate_new(workload, buffer_bytes)};
    trial.squeezed_bytes =
        MAX(buffer_bytes / 2, scheme_largest_unit(workload) + (uint32_t)sizeof(uint32_t));
    trial.most_seconds = MOST_LOSS * best->seconds;
    const candidate_t squeezed = scheme_best(workload, trial.squeezed_bytes, 0);
    const double to_beat = sqrt(best->seconds * squeezed.seconds);
    free(squeezed.plan.blueprints);
    trial.best.seconds = to_beat;
    plan_layout_t *layout = &trial.best.plan.layout;
    layout->policy = PLAN_POLICY_PIN;
    memcpy(layout->parameters, settings_parse(PLAN_POLICY_PIN, NULL, NULL).values,
           sizeof layout->parameters);
    layout->parameters[PIN_PATIENCE] = patience_for(workload->cost);
    layout->table_bytes = plan_policy_table_bytes(layout, 0);
    try_values(&trial, PIN_SHARE, shares, COUNT_OF(shares));
    if (trial.best.seconds < to_beat) {
        try_values(&trial, PIN_FIFO, (const uint32_t[]){0}, 1);
        try_values(&trial, PIN_THRESHOLD, (const uint32_t[]){0, 75}, 2);
    }
    /* As a share of the plan's own score, so that the two compare. */
    const double ratio = trial.best.seconds / to_beat;
    trial.best.seconds = ratio < CLEAR_GAIN ? ratio * best->seconds : INFINITY;
    candidate_keep_better(best, trial.best);
}
