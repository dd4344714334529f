#include "plancc/schemes/candidate.h"

#include <math.h>

candidate_t candidate_new(const workload_t *workload, uint32_t buffer_bytes)
{
    const plan_layout_t layout = {
        .buffer_bytes = buffer_bytes, .policy = PLAN_POLICY_FIFO, .region_bytes = {buffer_bytes}};
    return (candidate_t){{layout, NEW(uint8_t, workload->image->units.count)}, INFINITY};
}

candidate_t candidate_copy(const workload_t *workload, const candidate_t *candidate)
{
    candidate_t copy = *candidate;
    copy.plan.blueprints = COPY(copy.plan.blueprints, workload->image->units.count);
    return copy;
}

bool candidate_keep_better(candidate_t *best, candidate_t other)
{
    const bool is_better = other.seconds < best->seconds;
    free(is_better ? best->plan.blueprints : other.plan.blueprints);
    if (is_better)
        *best = other;
    return is_better;
}

double scheme_ballast(const cost_t *cost, uint32_t buffer_bytes)
{
    enum { BUFFERS = 32, UNIT_BYTES = 256 };
    return (double)BUFFERS * buffer_bytes / UNIT_BYTES * cost_of_load(cost, UNIT_BYTES);
}

uint32_t scheme_largest_unit(const workload_t *workload)
{
    uint32_t largest = 1;
    for (size_t unit = 0; unit < workload->image->units.count; unit++)
        if (workload->runs[unit] > 0)
            largest = MAX(largest, workload->image->units.items[unit].code_bytes);
    return largest;
}

typedef struct {
    double key;
    uint32_t unit;
} rank_t;

static int by_falling_key(const void *a, const void *b)
{
    const rank_t *first = a;
    const rank_t *second = b;
    return first->key != second->key ? COMPARE(second->key, first->key)
                                     : COMPARE(first->unit, second->unit);
}

u32s_t scheme_rank(const workload_t *workload, const double *keys, bool per_byte)
{
    VECTOR(rank_t) ranks = {0};
    for (uint32_t unit = 0; unit < workload->image->units.count; unit++) {
        const double size_bytes = per_byte ? workload->image->units.items[unit].code_bytes : 1;
        if (workload->runs[unit] > 0)
            PUSH(ranks, (rank_t){keys[unit] / size_bytes, unit});
    }
    SORT(ranks, by_falling_key);
    u32s_t units = {0};
    for (size_t i = 0; i < ranks.count; i++)
        PUSH(units, ranks.items[i].unit);
    free(ranks.items);
    return units;
}

candidate_t scheme_fifo(const workload_t *workload, uint32_t buffer_bytes, int effort)
{
    (void)effort;
    candidate_t candidate = candidate_new(workload, buffer_bytes);
    candidate.seconds = workload_score(workload, &candidate.plan, INFINITY, NULL);
    return candidate;
}
