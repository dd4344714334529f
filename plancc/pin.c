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

/* The policy searches its victims one by one, which is slow in a larger buffer. */
enum { MOST_BUFFER_BYTES = 1 << 16 };

/* Code may take the whole buffer once returns have cost as much as loading it this many times. */
enum { PATIENT_LOADS = 8, USUAL_UNIT_BYTES = 256, MOST_TRIES = 5 };

typedef struct {
    const workload_t *workload;
    candidate_t best;
    plan_layout_t layouts[MOST_TRIES];
    double seconds[MOST_TRIES];
} trial_t;

/* Linking is left out, as it is from the score to beat. It is small beside expanding. */
static void score_one(void *context, size_t index)
{
    trial_t *trial = context;
    const workload_t *workload = trial->workload;
    const plan_t plan = {trial->layouts[index], trial->best.plan.blueprints};
    buffer_t buffer;
    buffer_open(&buffer, workload->image, &plan, false);
    const uint32_t *unit = workload->events.items;
    double total = 0;
    for (size_t i = 0; i < workload->windows.count && total <= trial->best.seconds; i++) {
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
    trial->seconds[index] = total;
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
    if (workload->image->tables.count == 0 || buffer_bytes > MOST_BUFFER_BYTES)
        return;
    trial_t trial = {.workload = workload, .best = candidate_new(workload, buffer_bytes)};
    trial.best.seconds = best->seconds;
    plan_layout_t *layout = &trial.best.plan.layout;
    layout->policy = PLAN_POLICY_PIN;
    memcpy(layout->parameters, settings_parse(PLAN_POLICY_PIN, NULL, NULL).values,
           sizeof layout->parameters);
    layout->parameters[PIN_PATIENCE] = patience_for(workload->cost);
    layout->table_bytes = plan_policy_table_bytes(layout, 0);
    try_values(&trial, PIN_SHARE, shares, COUNT_OF(shares));
    if (trial.best.seconds < best->seconds) {
        try_values(&trial, PIN_FIFO, (const uint32_t[]){0}, 1);
        try_values(&trial, PIN_THRESHOLD, (const uint32_t[]){0, 75}, 2);
    }
    if (trial.best.seconds >= CLEAR_GAIN * best->seconds)
        trial.best.seconds = INFINITY;
    candidate_keep_better(best, trial.best);
}
