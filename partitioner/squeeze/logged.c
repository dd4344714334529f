/* A log is exact about paged code and silent about kept code. To bring code that missed into flash,
 * some kept code must leave, and a plan goes wrong if that turns out to be hot. So, in this order:
 *
 * - Kept code is idle if it must lead to a unit that never missed, or only such units lead to it.
 * - Other kept code gets its static estimate, scaled to how much the paged code missed against its
 *   own estimate, times a caution. So it leaves only for code that missed clearly more.
 * - Kept code that an earlier profile or log saw running is at least as hot as what missed now. */
#include "partitioner/squeeze/logged.h"

#include <math.h>

/* With a caution of 2, later rounds at tight budgets were up to 30% slower than the ones before. */
static const double CAUTION = 8;

/* The power of its static estimate that a block gets, and the share of that if it was idle. */
static const double TRUST = 0.7;
static const double IDLE_SHARE = 0.05;

/* A unit stays for a while after a miss, and runs unseen. */
static const double MISS_RUNS = 4;
static const double LOOP_RUNS = 8;

static const double LEAST_MEAN = 0.02;
static const double LEAST_ESTIMATE = 1e-9;

enum { INFERENCE_ROUNDS = 8, MOST_COUNTED_DEPTH = 3 };

/* A call may never return, so what follows it says nothing. */
static bool must_lead_to_idle(const trade_t *trade, const bool *is_idle, uint32_t at)
{
    const graph_t *graph = trade->graph;
    const block_t *block = &trade->squeeze->blocks.items[at];
    const bool enters_idle = block->target_block != NO_BLOCK && is_idle[block->target_block];
    if (block->end == END_CALL || block->end == END_JUMP)
        return enters_idle && !(block->flags & BLOCK_MAY_SKIP_CALL);
    if (block->end != END_FALL && !(block->end == END_BRANCH && enters_idle))
        return false;
    for (uint32_t edge = graph->first_edge[at]; edge < graph->first_edge[at + 1]; edge++)
        if (!is_idle[graph->edges.items[edge]])
            return false;
    return graph->first_edge[at] < graph->first_edge[at + 1];
}

static void reach(u32s_t *stack, bool *is_reached, const bool *is_idle, uint32_t block)
{
    if (block == NO_BLOCK || is_reached[block] || is_idle[block])
        return;
    is_reached[block] = true;
    PUSH(*stack, block);
}

/* A block that nothing is known to lead to may be reached in some other way. */
static void mark_unreached(const trade_t *trade, bool *is_idle)
{
    const squeeze_t *squeeze = trade->squeeze;
    const graph_t *graph = trade->graph;
    const size_t count = squeeze->blocks.count;
    bool *is_reached = NEW(bool, count);
    bool *is_led_to = NEW(bool, count);
    u32s_t stack = {0};
    for (size_t i = 0; i < graph->edges.count; i++)
        is_led_to[graph->edges.items[i]] = true;
    for (uint32_t i = 0; i < count; i++)
        if (trade->is_entry[i] || trade->fates[i] == FATE_KEPT ||
            (!is_led_to[i] && trade->callers[i].count == 0))
            reach(&stack, is_reached, is_idle, i);
    while (stack.count > 0) {
        const uint32_t at = stack.items[--stack.count];
        const block_t *block = &squeeze->blocks.items[at];
        reach(&stack, is_reached, is_idle, block->target_block);
        reach(&stack, is_reached, is_idle, block_falls(block) ? block->next_block : NO_BLOCK);
        for (uint32_t edge = graph->first_edge[at]; edge < graph->first_edge[at + 1]; edge++)
            reach(&stack, is_reached, is_idle, graph->edges.items[edge]);
    }
    for (size_t i = 0; i < count; i++)
        is_idle[i] = !is_reached[i];
    free(is_reached);
    free(is_led_to);
    free(stack.items);
}

static bool *find_idle(const trade_t *trade, const logged_t *blocks)
{
    const uint32_t count = (uint32_t)trade->squeeze->blocks.count;
    bool *is_idle = NEW(bool, count);
    for (uint32_t at = 0; at < count; at++)
        is_idle[at] = blocks[at].was_paged && blocks[at].misses == 0;
    for (int round = 0; round < INFERENCE_ROUNDS; round++) {
        for (uint32_t at = count; at-- > 0;)
            is_idle[at] |= must_lead_to_idle(trade, is_idle, at);
        mark_unreached(trade, is_idle);
    }
    return is_idle;
}

/* Means over the bytes that were paged. The last is over those that missed. */
typedef struct {
    double estimate, misses, misses_if_any;
} means_t;

static means_t find_means(const squeeze_t *squeeze, const heat_t *heat, const logged_t *blocks)
{
    means_t sums = {0};
    double paged_bytes = 0;
    double missed_bytes = 0;
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const double size_bytes = blocks[i].was_paged ? squeeze->blocks.items[i].size_bytes : 0;
        paged_bytes += size_bytes;
        missed_bytes += blocks[i].misses > 0 ? size_bytes : 0;
        sums.estimate += size_bytes * heat->loads[i];
        sums.misses += size_bytes * blocks[i].misses;
    }
    return (means_t){MAX(sums.estimate / MAX(paged_bytes, 1), LEAST_ESTIMATE),
                     MAX(sums.misses / MAX(paged_bytes, 1), LEAST_MEAN),
                     sums.misses / MAX(missed_bytes, 1)};
}

void logged_weigh(const trade_t *trade, heat_t *heat, logged_t *blocks)
{
    const squeeze_t *squeeze = trade->squeeze;
    bool *is_idle = find_idle(trade, blocks);
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        blocks[i].is_idle = is_idle[i];
        blocks[i].misses = is_idle[i] ? 0 : blocks[i].misses;
    }
    const means_t means = find_means(squeeze, heat, blocks);
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const logged_t *block = &blocks[i];
        const double estimate = MAX(heat->loads[i], LEAST_ESTIMATE);
        const double guess = CAUTION * means.misses * pow(estimate / means.estimate, TRUST);
        const double depth = MIN(trade->graph->depth[i], MOST_COUNTED_DEPTH);
        double known = block->misses;
        if (block->loads > 0 && !block->was_paged)
            known = MAX(block->loads, means.misses_if_any);
        const double loads =
            block->was_paged || is_idle[i] ? known + IDLE_SHARE * guess : known + guess;
        heat->runs[i] = MAX(loads * heat->runs[i] / estimate,
                            MAX(known * MISS_RUNS * pow(LOOP_RUNS, depth), block->runs));
        heat->loads[i] = loads;
    }
    free(is_idle);
}
