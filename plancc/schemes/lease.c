/* Grouped units make plain FIFO hard to beat, and a fixed sub-buffer does great
 * harm when a run is unlike the profile. So the hottest units get theirs only on a lease
 * (runtime/policy/policy_fifo.c). The search starts from FIFO and from the paper's candidates, in
 * which a ranking fills a share of the buffer up to some ratio. It then moves single units and
 * resizes the sub-buffer, and keeps a change only if it gains enough to be more than chance. */
#include "plancc/schemes/lease.h"

#include <math.h>

#include "common/parallel.h"

enum { LEASED = 0, STREAMED = 1, LEASE_BUFFERS = 48, RARE_LOADS = 4, BATCH = 4 };

static const double LEAST_GAIN = 0.995;

/* A unit is rare if a whole buffer of its like would make less than this share of the load time. */
static const double RARE_SHARE = 0.03;

typedef struct {
    const workload_t *workload;
    uint32_t buffer_bytes;
    candidate_t base; /* with nothing leased yet */
    candidate_t best;
    VECTOR(candidate_t) batch;
} tuner_t;

static uint32_t size_of(const tuner_t *tuner, uint32_t unit)
{
    return tuner->workload->image->units.items[unit].code_bytes;
}

static void resize(candidate_t *candidate, uint32_t leased_bytes)
{
    plan_layout_t *layout = &candidate->plan.layout;
    layout->region_bytes[LEASED] = leased_bytes;
    layout->region_bytes[STREAMED] = layout->buffer_bytes - leased_bytes;
}

static void score_one(void *context, size_t index)
{
    tuner_t *tuner = context;
    candidate_t *candidate = &tuner->batch.items[index];
    const double least_bytes = tuner->workload->settings.least_ring_share * tuner->buffer_bytes;
    candidate->seconds =
        candidate->plan.layout.region_bytes[STREAMED] < least_bytes
            ? INFINITY
            : workload_score(tuner->workload, &candidate->plan, tuner->best.seconds, NULL);
}

static bool try_batch(tuner_t *tuner)
{
    parallel_for(tuner->batch.count, score_one, tuner);
    const double enough = tuner->best.seconds * LEAST_GAIN;
    bool improved = false;
    for (size_t i = 0; i < tuner->batch.count; i++) {
        candidate_t candidate = tuner->batch.items[i];
        candidate.seconds = candidate.seconds < enough ? candidate.seconds : INFINITY;
        improved |= candidate_keep_better(&tuner->best, candidate);
    }
    tuner->batch.count = 0;
    return improved;
}

/* Scores plain FIFO, and calls rare whatever that hardly loads. */
static void start_from_fifo(tuner_t *tuner)
{
    const workload_t *workload = tuner->workload;
    double *seconds = NEW(double, workload->image->units.count);
    tuner->best = candidate_new(workload, tuner->buffer_bytes);
    tuner->best.seconds = workload_score(workload, &tuner->best.plan, INFINITY, seconds);
    const double rare_seconds_a_byte = RARE_SHARE * tuner->best.seconds / tuner->buffer_bytes;
    tuner->base = candidate_new(workload, tuner->buffer_bytes);
    tuner->base.plan.layout.lease_bytes = LEASE_BUFFERS * tuner->buffer_bytes;
    for (size_t unit = 0; unit < workload->image->units.count; unit++) {
        const bool is_rare = seconds[unit] <= RARE_LOADS * workload->seconds[0][unit] ||
                             seconds[unit] < rare_seconds_a_byte * size_of(tuner, (uint32_t)unit);
        tuner->base.plan.blueprints[unit] = STREAMED | (is_rare ? BLUEPRINT_RARE : 0);
    }
    free(seconds);
}

static void add_ranked(tuner_t *tuner, const u32s_t *ranking, uint32_t leased_bytes, double ratio)
{
    candidate_t candidate = candidate_copy(tuner->workload, &tuner->base);
    resize(&candidate, leased_bytes);
    double room = leased_bytes * ratio;
    for (size_t i = 0; i < ranking->count; i++) {
        const uint32_t unit = ranking->items[i];
        if (size_of(tuner, unit) <= room && candidate.plan.blueprints[unit] == STREAMED) {
            candidate.plan.blueprints[unit] = LEASED;
            room -= size_of(tuner, unit);
        }
    }
    PUSH(tuner->batch, candidate);
}

/* By what each unit costs for its size when it has to share `stream_bytes`. */
static u32s_t rank_by_cost(const tuner_t *tuner, uint32_t stream_bytes)
{
    const workload_t *workload = tuner->workload;
    double *seconds = NEW(double, workload->image->units.count);
    candidate_t alone = candidate_new(workload, stream_bytes);
    workload_score(workload, &alone.plan, INFINITY, seconds);
    const u32s_t ranking = scheme_rank(workload, seconds, true);
    free(alone.plan.blueprints);
    free(seconds);
    return ranking;
}

static void try_rankings(tuner_t *tuner, int effort)
{
    static const double streams[] = {0.25, 0.5, 0.125, 0.75};
    static const double ratios[] = {1, 2, 0.5, 1.5, 4};
    const uint32_t largest = scheme_largest_unit(tuner->workload);
    u32s_t by_density = scheme_rank(tuner->workload, tuner->workload->runs, true);
    for (size_t i = 0; i < (effort == 0 ? 2 : COUNT_OF(streams)); i++) {
        const uint32_t stream_bytes = (uint32_t)(streams[i] * tuner->buffer_bytes);
        u32s_t by_cost = rank_by_cost(tuner, MAX(stream_bytes, largest));
        for (size_t j = 0; j < (effort == 0 ? 1 : COUNT_OF(ratios)); j++)
            add_ranked(tuner, &by_cost, tuner->buffer_bytes - stream_bytes, ratios[j]);
        if (effort > 0)
            add_ranked(tuner, &by_density, tuner->buffer_bytes - stream_bytes, 1);
        try_batch(tuner);
        free(by_cost.items);
    }
    free(by_density.items);
}

static bool try_sizes(tuner_t *tuner)
{
    const int64_t now = tuner->best.plan.layout.region_bytes[LEASED];
    for (int64_t step = tuner->buffer_bytes / 8; step >= tuner->buffer_bytes / 32; step /= 2) {
        for (int64_t size = now - step; size <= now + step; size += 2 * step) {
            if (size <= 0 || size > (int64_t)tuner->buffer_bytes * 15 / 16)
                continue;
            candidate_t candidate = candidate_copy(tuner->workload, &tuner->best);
            resize(&candidate, (uint32_t)size);
            PUSH(tuner->batch, candidate);
        }
    }
    return try_batch(tuner);
}

/* Tries to lease room to the streamed units that cost most, and to let go of the leased ones. */
static bool try_moves(tuner_t *tuner, size_t tries)
{
    const workload_t *workload = tuner->workload;
    double *seconds = NEW(double, workload->image->units.count);
    workload_score(workload, &tuner->best.plan, INFINITY, seconds);
    u32s_t costliest = scheme_rank(workload, seconds, false);
    size_t tried[2] = {0, 0};
    bool improved = false;
    for (size_t i = 0; i < costliest.count; i++) {
        const uint32_t unit = costliest.items[i];
        const uint8_t blueprint = tuner->best.plan.blueprints[unit];
        if ((blueprint & BLUEPRINT_RARE) || tried[blueprint]++ >= tries)
            continue;
        candidate_t candidate = candidate_copy(workload, &tuner->best);
        candidate.plan.blueprints[unit] = blueprint == LEASED ? STREAMED : LEASED;
        PUSH(tuner->batch, candidate);
        if (tuner->batch.count == BATCH)
            improved |= try_batch(tuner);
    }
    free(costliest.items);
    free(seconds);
    return try_batch(tuner) || improved;
}

candidate_t scheme_lease(const workload_t *workload, uint32_t buffer_bytes, int effort)
{
    tuner_t tuner = {.workload = workload, .buffer_bytes = buffer_bytes};
    start_from_fifo(&tuner);
    try_rankings(&tuner, effort);
    for (int round = 0; round < effort / 2 && tuner.best.plan.layout.lease_bytes; round++) {
        const bool moved = try_moves(&tuner, 3 * (size_t)effort);
        if (!try_sizes(&tuner) && !moved)
            break;
    }
    free(tuner.base.plan.blueprints);
    free(tuner.batch.items);
    return tuner.best;
}
