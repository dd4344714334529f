/* Tuning starts from the paper's constants and varies one at a time, over the values that the table
 * of policies lists, until a round gains nothing. */
#include "plancc/schemes/tune.h"

#include <math.h>
#include <string.h>

#include "common/parallel.h"

static const double LEAST_GAIN = 0.995;

/* A miss seldom causes more links and unlinks than this. */
enum { SWITCHES_A_MISS = 8 };

typedef struct {
    const workload_t *workload;
    candidate_t best;
    VECTOR(plan_layout_t) tried;
    size_t first_new;
    double seconds[PLAN_MOST_TRIES]; /* of the new ones */
} tuner_t;

static int by_rising_size(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

/* The most units that can be in the buffer at once. */
static uint32_t most_loaded_units(const image_t *image, uint32_t buffer_bytes)
{
    u32s_t sizes = {0};
    for (size_t unit = 0; unit < image->units.count; unit++)
        PUSH(sizes, image->units.items[unit].code_bytes);
    SORT(sizes, by_rising_size);
    uint32_t count = 0;
    for (; count < sizes.count && sizes.items[count] <= buffer_bytes; count++)
        buffer_bytes -= sizes.items[count];
    free(sizes.items);
    return MAX(count, 1);
}

static void score_one(void *context, size_t index)
{
    tuner_t *tuner = context;
    const plan_t plan = {tuner->tried.items[tuner->first_new + index], tuner->best.plan.blueprints};
    tuner->seconds[index] = workload_score_linked(tuner->workload, &plan, tuner->best.seconds);
}

static bool is_worth_trying(const tuner_t *tuner, const plan_layout_t *layout)
{
    const uint32_t *parameters = layout->parameters;
    if (layout->policy == PLAN_POLICY_GENERATIONAL &&
        parameters[GENERATIONAL_NURSERY] + parameters[GENERATIONAL_PROBATION] >= 100)
        return false;
    for (size_t i = 0; i < tuner->tried.count; i++)
        if (memcmp(&tuner->tried.items[i], layout, sizeof *layout) == 0)
            return false;
    return true;
}

static bool vary(tuner_t *tuner, int parameter)
{
    plan_layout_t layout = tuner->best.plan.layout;
    const uint32_t *tries = plan_policies[layout.policy].parameters[parameter].tries;
    tuner->first_new = tuner->tried.count;
    for (size_t i = 0; i < PLAN_MOST_TRIES && (i == 0 || tries[i] > tries[i - 1]); i++) {
        layout.parameters[parameter] = tries[i];
        if (is_worth_trying(tuner, &layout))
            PUSH(tuner->tried, layout);
    }
    const size_t count = tuner->tried.count - tuner->first_new;
    parallel_for(count, score_one, tuner);
    const double enough = tuner->best.seconds * LEAST_GAIN;
    for (size_t i = 0; i < count; i++) {
        if (tuner->seconds[i] < MIN(enough, tuner->best.seconds)) {
            tuner->best.seconds = tuner->seconds[i];
            tuner->best.plan.layout = tuner->tried.items[tuner->first_new + i];
        }
    }
    return tuner->best.seconds < enough;
}

/* The policy with the constants that suit the workload best. At effort 0 they are not tuned. The
 * score includes linking. */
static candidate_t tune_policy(const workload_t *workload, const settings_t *settings,
                               uint32_t buffer_bytes, int effort)
{
    tuner_t tuner = {.workload = workload, .best = candidate_new(workload, buffer_bytes)};
    plan_layout_t *layout = &tuner.best.plan.layout;
    layout->policy = settings->policy;
    memcpy(layout->parameters, settings->values, sizeof layout->parameters);
    layout->table_bytes =
        plan_policy_table_bytes(layout, most_loaded_units(workload->image, buffer_bytes));
    tuner.best.seconds = workload_score_linked(workload, &tuner.best.plan, INFINITY);
    PUSH(tuner.tried, *layout);
    bool improved = true;
    for (int round = 0; round < (effort + 1) / 2 && improved; round++) {
        improved = false;
        for (int parameter = 0; parameter < PLAN_PARAMETERS; parameter++)
            improved |= settings_are_open(settings, parameter) && vary(&tuner, parameter);
    }
    free(tuner.tried.items);
    return tuner.best;
}

candidate_t scheme_tuned(const workload_t *workload, uint32_t buffer_bytes, int effort)
{
    return tune_policy(workload, &workload->settings, buffer_bytes, effort);
}

void tune_granularity(const workload_t *workload, candidate_t *best)
{
    static const plan_policy_t coarser[] = {PLAN_POLICY_BLOCK_FIFO, PLAN_POLICY_FLUSH};
    const cost_t *cost = workload->cost;
    if (SWITCHES_A_MISS * cost->switch_instructions / cost->cpu_hertz <
        (1 - LEAST_GAIN) * cost_of_load(cost, 1))
        return;
    double enough = LEAST_GAIN * workload_score_linked(workload, &best->plan, INFINITY);
    for (size_t i = 0; i < COUNT_OF(coarser); i++) {
        const settings_t settings = settings_parse(coarser[i], NULL, NULL);
        candidate_t other = tune_policy(workload, &settings, best->plan.layout.buffer_bytes, 1);
        const bool pays = other.seconds < enough;
        free(pays ? best->plan.blueprints : other.plan.blueprints);
        if (pays) {
            *best = other;
            enough = other.seconds;
        }
    }
}
