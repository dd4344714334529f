/* The planning paper's schemes. A configuration gives the sub-buffers' proportions and assignment
 * ratios; hot units go to the first sub-buffers, those left over are not cached, and never-run
 * units go to the last. All configurations of one and two sub-buffers on a grid are simulated, and
 * the best are then varied, one number at a time, with up to three. */
#include "plancc/schemes/paper.h"

#include <math.h>
#include <string.h>

#include "common/parallel.h"

enum { UNASSIGNED = 0xff, PERCENT_STEP = 5 };

static const float RATIOS[] = {1, 1.25F, 1.5F, 2, 3, 5, 10, INFINITY};

static uint32_t size_of(const assigner_t *assigner, uint32_t unit)
{
    return assigner->workload->image->units.items[unit].code_bytes;
}

/* Moves `*at` to the first unit of the order that is unassigned and small enough. The limit only
 * falls while a sub-buffer is filled, so it never has to move back. */
static bool find(const assigner_t *assigner, const u32s_t *order, size_t *at, double limit_bytes,
                 const uint8_t *blueprints)
{
    while (*at < order->count && (blueprints[order->items[*at]] != UNASSIGNED ||
                                  size_of(assigner, order->items[*at]) > limit_bytes))
        ++*at;
    return *at < order->count;
}

/* By density, a unit is passed over if it would leave no room for the most frequent one. */
static void fill(const assigner_t *assigner, plan_t *plan, uint8_t region, float ratio)
{
    const u32s_t *order =
        assigner->by_density.count ? &assigner->by_density : &assigner->by_frequency;
    const double region_bytes = plan->layout.region_bytes[region];
    double left_bytes = region_bytes * ratio;
    size_t threat_at = 0;
    for (size_t at = 0; find(assigner, order, &at, MIN(region_bytes, left_bytes), plan->blueprints);
         at++) {
        find(assigner, &assigner->by_frequency, &threat_at, MIN(region_bytes, left_bytes),
             plan->blueprints);
        const uint32_t unit = order->items[at];
        const uint32_t threat = assigner->by_frequency.items[threat_at];
        if (unit == threat || left_bytes > size_of(assigner, unit) + size_of(assigner, threat)) {
            plan->blueprints[unit] = region;
            left_bytes -= size_of(assigner, unit);
        }
    }
}

/* Returns the size that the uncached slot needs. */
static uint32_t assign_beside_slot(const assigner_t *assigner, const configuration_t *configuration,
                                   plan_t *plan, uint32_t slot_bytes)
{
    const workload_t *workload = assigner->workload;
    uint32_t *regions = plan->layout.region_bytes;
    const uint32_t room = assigner->buffer_bytes - slot_bytes;
    const int last = configuration->count - 1;
    memset(plan->blueprints, UNASSIGNED, workload->image->units.count);
    regions[BLUEPRINT_UNCACHED] = slot_bytes;
    regions[last] = room;
    for (int i = 0; i < last; i++) {
        regions[i] = (uint32_t)((uint64_t)room * (uint64_t)configuration->percents[i] / 100);
        regions[last] -= regions[i];
    }
    for (int i = 0; i <= last; i++)
        fill(assigner, plan, (uint8_t)i, configuration->ratios[i]);
    uint32_t needed = 0;
    for (uint32_t unit = 0; unit < workload->image->units.count; unit++) {
        if (plan->blueprints[unit] != UNASSIGNED)
            continue;
        int region = workload->runs[unit] > 0 ? -1 : last;
        while (region >= 0 && size_of(assigner, unit) > regions[region])
            region--;
        plan->blueprints[unit] = region < 0 ? BLUEPRINT_UNCACHED : (uint8_t)region;
        needed = region < 0 ? MAX(needed, size_of(assigner, unit)) : needed;
    }
    return needed;
}

bool paper_assign(const assigner_t *assigner, const configuration_t *configuration, plan_t *plan)
{
    for (uint32_t slot_bytes = 0; slot_bytes <= assigner->buffer_bytes - 100 / PERCENT_STEP;) {
        const uint32_t needed = assign_beside_slot(assigner, configuration, plan, slot_bytes);
        if (needed <= slot_bytes)
            return true;
        slot_bytes = needed;
    }
    return false;
}

typedef struct {
    assigner_t assigner;
    VECTOR(configuration_t) batch;
    candidate_t *results;
    candidate_t best;
    configuration_t best_configuration;
} grid_t;

static void try_one(void *context, size_t index)
{
    grid_t *grid = context;
    const workload_t *workload = grid->assigner.workload;
    candidate_t *result = &grid->results[index];
    *result = candidate_new(workload, grid->assigner.buffer_bytes);
    if (paper_assign(&grid->assigner, &grid->batch.items[index], &result->plan))
        result->seconds = workload_score(workload, &result->plan, grid->best.seconds, NULL);
}

/* Returns whether any of the batch is the best so far. */
static bool try_batch(grid_t *grid)
{
    grid->results = NEW(candidate_t, grid->batch.count);
    parallel_for(grid->batch.count, try_one, grid);
    bool improved = false;
    for (size_t i = 0; i < grid->batch.count; i++) {
        if (candidate_keep_better(&grid->best, grid->results[i])) {
            grid->best_configuration = grid->batch.items[i];
            improved = true;
        }
    }
    free(grid->results);
    grid->batch.count = 0;
    return improved;
}

static void try_grid(grid_t *grid, int effort)
{
    const int percent_step = effort == 0 ? 40 : effort < 4 ? 20 : 10;
    const size_t ratio_step = effort == 0 ? COUNT_OF(RATIOS) : effort < 4 ? 3 : 1;
    for (size_t ratio = 0; ratio < COUNT_OF(RATIOS) - 1; ratio += ratio_step) {
        PUSH(grid->batch, (configuration_t){1, {100}, {RATIOS[ratio]}});
        for (int percent = 90; percent > 0; percent -= percent_step)
            PUSH(grid->batch, (configuration_t){2, {percent}, {RATIOS[ratio], INFINITY}});
        try_batch(grid);
    }
}

static void add_if_sound(grid_t *grid, configuration_t configuration)
{
    int left = 100;
    for (int i = 0; i + 1 < configuration.count; i++)
        left = configuration.percents[i] > 0 ? left - configuration.percents[i] : 0;
    if (left > 0)
        PUSH(grid->batch, configuration);
}

static void add_variations(grid_t *grid, const configuration_t *from)
{
    for (int i = 0; i < from->count; i++) {
        configuration_t varied = *from;
        for (size_t ratio = 0; ratio < COUNT_OF(RATIOS); ratio++) {
            varied.ratios[i] = RATIOS[ratio];
            if (varied.ratios[i] != from->ratios[i])
                add_if_sound(grid, varied);
        }
        for (int step = -PERCENT_STEP; i + 1 < from->count && step <= PERCENT_STEP;
             step += 2 * PERCENT_STEP) {
            varied = *from;
            varied.percents[i] += step;
            add_if_sound(grid, varied);
        }
    }
    if (from->count != 2)
        return;
    const int first = from->percents[0];
    for (int cut = 2 * PERCENT_STEP; cut < 100; cut += 2 * PERCENT_STEP) {
        for (size_t ratio = 0; ratio < COUNT_OF(RATIOS) - 1; ratio += 3) {
            const float hottest = cut < first ? 1 : from->ratios[0];
            add_if_sound(grid, (configuration_t){3,
                                                 {MIN(cut, first), abs(cut - first)},
                                                 {hottest, RATIOS[ratio], from->ratios[1]}});
        }
    }
}

static candidate_t search(const workload_t *workload, uint32_t buffer_bytes, int effort,
                          bool by_density)
{
    grid_t grid = {
        .assigner = {workload, buffer_bytes, scheme_rank(workload, workload->runs, false),
                     by_density ? scheme_rank(workload, workload->runs, true) : (u32s_t){0}},
        .best = scheme_fifo(workload, buffer_bytes, effort),
        .best_configuration = {1, {100}, {INFINITY}}};
    try_grid(&grid, effort);
    for (int round = 1; round < effort; round++) {
        add_variations(&grid, &grid.best_configuration);
        if (!try_batch(&grid))
            break;
    }
    free(grid.assigner.by_frequency.items);
    free(grid.assigner.by_density.items);
    free(grid.batch.items);
    return grid.best;
}

candidate_t scheme_density(const workload_t *workload, uint32_t buffer_bytes, int effort)
{
    return search(workload, buffer_bytes, effort, true);
}

candidate_t scheme_frequency(const workload_t *workload, uint32_t buffer_bytes, int effort)
{
    return search(workload, buffer_bytes, effort, false);
}
