/* A plan goes wrong where the profile is silent, so most of this is about code that never ran.
 *
 * What ran is counted in epochs, each as long as its code fits a few buffers: a paged block would
 * be loaded about once in each epoch that uses it. From there a share flows on to the code that did
 * not run: along branches, least of all towards an error; into the cases of a switch and the
 * functions that are pointed at, which another input is likely to choose; and down through calls. A
 * loop multiplies the runs of its blocks, and the loads of what it calls. */
#include "partitioner/squeeze/heat.h"

#include <math.h>

#include "partitioner/squeeze/selection.h"

/* These were fitted to four programs, with several inputs each. The time that is lost on other
 * inputs moved by a quarter at most when one was changed severalfold. */
static const double FOOTPRINT = 2;     /* of an epoch, in buffers */
static const double SPREAD = 0.65;     /* the power of its loads that a block passes on */
static const double MOST_LOADS = 0.25; /* of the epochs, for a guess */
static const double POINTED_AT =
    0.02; /* calls of such a function, against a block that always runs */
static const double UNCALLED = 0.001; /* calls of any other that nothing is known to call */
static const double LOOP_RUNS = 5;
static const double LOOP_LOADS = 2.5;

/* Chances. Those of a branch add up to more than 1, as an epoch may take both ways. */
static const double BRANCH = 0.55;
static const double NEW_BRANCH = 0.1; /* that the profile came to and never took */
static const double HALF = 0.5;
static const double DOOMED = 0.003;

enum { ROUNDS = 2, MOST_COUNTED_DEPTH = 3, LEAST_EPOCHS = 100, UNPROFILED_EPOCHS = 1000 };

typedef struct {
    const squeeze_t *squeeze;
    const graph_t *graph;
    double *seen_runs, *seen_loads;
    double epochs;
    double *calls;   /* of each function, in this round */
    double *carried; /* to each function by the calls that came too late for the last round */
    double *reach;   /* of each block: its share, before loops multiply it */
    bool *is_done;
    heat_t heat;
} estimate_t;

static void count_seen(estimate_t *estimate, const hot_t *hot, double footprint_bytes)
{
    const trace_t *trace = hot->trace;
    const block_t *blocks = estimate->squeeze->blocks.items;
    uint32_t *stamps = NEW(uint32_t, hot->blocks.count);
    uint32_t epoch = 1;
    double used_bytes = 0;
    for (size_t window = 0, at = 0; window < trace->windows.count; window++) {
        const double weight = trace->windows.items[window].weight;
        for (; at < trace->windows.items[window].end; at++) {
            const hot_range_t range = hot->ranges[trace->events.items[at]];
            for (uint32_t i = range.first; i < range.end; i++) {
                if (stamps[i] == epoch)
                    continue;
                stamps[i] = epoch;
                used_bytes += blocks[hot->blocks.items[i]].size_bytes;
                estimate->seen_loads[hot->blocks.items[i]] += weight;
            }
            if (used_bytes >= footprint_bytes) {
                epoch++;
                used_bytes = 0;
                estimate->epochs += weight;
            }
        }
    }
    for (size_t i = 0; i < hot->blocks.count; i++) {
        const uint32_t block = hot->blocks.items[i];
        estimate->seen_runs[block] = hot->runs[i];
        estimate->seen_loads[block] = MIN(MAX(estimate->seen_loads[block], 1), hot->runs[i]);
    }
    free(stamps);
}

/* Callers before their callees, but for recursion. */
static u32s_t order_functions(const squeeze_t *squeeze)
{
    const size_t count = squeeze->routines.count;
    uint32_t *next = NEW(uint32_t, count); /* 0 if unseen, or else 1 more than its next callee */
    u32s_t stack = {0};
    u32s_t postorder = {0};
    for (size_t i = 0; i <= count; i++) {
        const uint32_t root = i == 0 ? squeeze->reset : (uint32_t)i - 1;
        if (root == NO_ROUTINE || next[root])
            continue;
        next[root] = 1;
        for (PUSH(stack, root); stack.count > 0;) {
            const uint32_t at = stack.items[stack.count - 1];
            const u32s_t *callees = &squeeze->routines.items[at].callees;
            if (next[at] > callees->count) {
                PUSH(postorder, stack.items[--stack.count]);
                continue;
            }
            const uint32_t callee = callees->items[next[at]++ - 1];
            if (!next[callee]) {
                next[callee] = 1;
                PUSH(stack, callee);
            }
        }
    }
    free(next);
    free(stack.items);
    return postorder;
}

/* The chance that a run which reaches `from` at all goes on to `to`. */
static double chance_of(const estimate_t *estimate, uint32_t from, uint32_t to)
{
    const graph_t *graph = estimate->graph;
    const uint32_t ways = graph->first_edge[from + 1] - graph->first_edge[from];
    const bool ran = estimate->seen_runs[from] > 0;
    if (ways == 1)
        return 1;
    if (graph->is_doomed[to] && !graph->is_doomed[from])
        return DOOMED;
    if (ran && estimate->seen_runs[to] > 0)
        return MAX(NEW_BRANCH, MIN(1, estimate->seen_runs[to] / estimate->seen_runs[from]));
    if (ways > 2)
        return (ran ? HALF : 1) / sqrt(ways);
    if (ran)
        return NEW_BRANCH + HALF / (1 + estimate->seen_runs[from]);
    for (uint32_t edge = graph->first_edge[from]; edge < graph->first_edge[from + 1]; edge++) {
        const uint32_t other = graph->edges.items[edge];
        if (other != to && (graph->is_doomed[other] || graph->depth[other] != graph->depth[to] ||
                            graph->rank[other] <= graph->rank[from]))
            return 1;
    }
    return BRANCH;
}

static void pass_to_callee(estimate_t *estimate, const block_t *block, double calls)
{
    const uint32_t callee = block->target_block == NO_BLOCK
                                ? block->function
                                : estimate->squeeze->blocks.items[block->target_block].function;
    if (callee != block->function)
        (estimate->is_done[callee] ? estimate->carried : estimate->calls)[callee] += calls;
}

static void estimate_function(estimate_t *estimate, uint32_t function)
{
    const graph_t *graph = estimate->graph;
    const uint32_t first = graph->first_block[function];
    const uint32_t end = graph->first_block[function + 1];
    const double most = MOST_LOADS * estimate->epochs;
    const double calls = estimate->calls[function] / (1 + estimate->calls[function] / most);
    estimate->is_done[function] = true;
    for (uint32_t at = first; at < end; at++)
        estimate->reach[at] = 0;
    for (uint32_t i = first; i < end; i++) {
        const uint32_t at = graph->order[i];
        const block_t *block = &estimate->squeeze->blocks.items[at];
        const double depth = MIN(graph->depth[at], MOST_COUNTED_DEPTH);
        const double again = pow(LOOP_LOADS, depth);
        double *reach = &estimate->reach[at];
        if (at == first)
            *reach = MAX(*reach, calls);
        else if (*reach == 0) /* only its address leads here */
            *reach = MAX(calls, pow(estimate->seen_loads[first], SPREAD)) * NEW_BRANCH;
        if (estimate->seen_runs[at] == 0)
            *reach = MIN(*reach, most);
        else
            *reach = MAX(MIN(*reach, calls), pow(estimate->seen_loads[at], SPREAD) / again);
        const double loads = MIN(*reach * (graph->loops_over_calls[at] ? again : 1), most);
        estimate->heat.loads[at] = estimate->seen_loads[at] + loads;
        estimate->heat.runs[at] = estimate->seen_runs[at] + *reach * pow(LOOP_RUNS, depth + 1);
        for (uint32_t edge = graph->first_edge[at]; edge < graph->first_edge[at + 1]; edge++) {
            const uint32_t to = graph->edges.items[edge];
            if (graph->rank[to] > i)
                estimate->reach[to] =
                    MIN(estimate->reach[to] + *reach * chance_of(estimate, at, to),
                        MAX(MAX(estimate->reach[to], *reach), calls));
        }
        pass_to_callee(estimate, block, *reach * again);
    }
}

heat_t heat_estimate(const squeeze_t *squeeze, const graph_t *graph, const hot_t *hot,
                     uint32_t buffer_bytes)
{
    const size_t count = squeeze->blocks.count;
    const size_t routines = squeeze->routines.count;
    estimate_t estimate = {.squeeze = squeeze,
                           .graph = graph,
                           .seen_runs = NEW(double, count),
                           .seen_loads = NEW(double, count),
                           .calls = NEW(double, routines),
                           .carried = NEW(double, routines),
                           .reach = NEW(double, count),
                           .is_done = NEW(bool, routines),
                           .heat = {NEW(double, count), NEW(double, count)}};
    count_seen(&estimate, hot, FOOTPRINT * buffer_bytes);
    estimate.epochs = hot->blocks.count ? MAX(estimate.epochs, LEAST_EPOCHS) : UNPROFILED_EPOCHS;
    const u32s_t postorder = order_functions(squeeze);
    for (int round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < routines; i++) {
            const bool is_pointed_at = squeeze->routines.items[i].traits & TRAIT_IS_POINTED_AT;
            estimate.calls[i] =
                estimate.carried[i] +
                (is_pointed_at ? POINTED_AT * pow(estimate.epochs, SPREAD) : UNCALLED);
            estimate.carried[i] = 0;
            estimate.is_done[i] = false;
        }
        for (size_t i = postorder.count; i-- > 0;)
            if (postorder.items[i] < squeeze->program->functions.count)
                estimate_function(&estimate, postorder.items[i]);
    }
    void *const lists[] = {estimate.seen_runs, estimate.seen_loads, estimate.calls,
                           estimate.carried,   estimate.reach,      estimate.is_done,
                           postorder.items};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        free(lists[i]);
    return estimate.heat;
}

void heat_free(heat_t *heat)
{
    free(heat->runs);
    free(heat->loads);
}
