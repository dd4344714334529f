/* To page a block costs its loads, and to keep it costs its bytes. Each way from kept code into
 * paged code costs time and a stub, and a literal stays while any of its users does. All of these
 * are prices on a cut, so the best split of one function is found exactly. Functions depend on each
 * other through their stubs: they start out paged, which finds the cold subtrees that need none,
 * and one is solved again when a neighbour has changed. */
#include "partitioner/squeeze/trade.h"

#include <string.h>

#include "partitioner/squeeze/selection.h"

/* A unit is so much larger than its code, and has about so many bytes of it. */
static const double GROWTH = 1.5;
static const double UNIT_BYTES = 80;

/* Of flash: a unit's row for each of its bytes, and the padding that a kept piece may need. */
static const double ROW_SHARE = 0.025;
static const double PADDING_BYTES = 1;

/* So that no time outweighs a byte. */
static const double SMALLEST_PRICE = 1e15;

enum { MOST_SWEEPS = 4 };

typedef struct {
    trade_t *trade;
    const bool *is_paged;
    uint32_t first, end;
    double byte_price;
} problem_t;

void trade_open(trade_t *trade)
{
    const squeeze_t *squeeze = trade->squeeze;
    trade->callers = NEW(u32s_t, squeeze->blocks.count);
    trade->is_entry = NEW(bool, squeeze->blocks.count);
    for (uint32_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        if (block->target_block != NO_BLOCK &&
            squeeze->blocks.items[block->target_block].function != block->function)
            PUSH(trade->callers[block->target_block], i);
    }
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        const bool is_outside =
            squeeze_is_branch(reference) && !squeeze->sections.items[reference->section].is_text;
        const uint32_t block = reference->role == ROLE_POINTER || is_outside
                                   ? squeeze_block_at(squeeze, reference->target)
                                   : NO_BLOCK;
        if (block != NO_BLOCK && !reference->is_fixed)
            trade->is_entry[block] = true;
    }
}

void trade_close(trade_t *trade)
{
    for (size_t i = 0; i < trade->squeeze->blocks.count; i++)
        free(trade->callers[i].items);
    free(trade->callers);
    free(trade->is_entry);
    cut_free(&trade->cut);
}

static uint32_t node_of(const problem_t *problem, uint32_t block)
{
    if (block >= problem->first && block < problem->end)
        return CUT_FIRST_NODE + block - problem->first;
    return block != NO_BLOCK && problem->is_paged[block] ? CUT_PAGED : CUT_KEPT;
}

/* Each block has a second node, which is kept if any way into the block is. */
static uint32_t ways_in_of(const problem_t *problem, uint32_t block)
{
    return CUT_FIRST_NODE + problem->end - problem->first + block - problem->first;
}

static void price_crossing(const problem_t *problem, uint32_t from, uint32_t to)
{
    const trade_t *trade = problem->trade;
    const heat_t *heat = trade->heat;
    const double runs = MIN(heat->runs[from], heat->runs[to]);
    const double loads = MIN(heat->loads[from], heat->loads[to]);
    cut_add_price(&problem->trade->cut, node_of(problem, from), node_of(problem, to),
                  runs * trade->squeeze->isa->crossing_instructions +
                      loads * trade->miss_instructions / 2);
}

static void price_edges(const problem_t *problem, uint32_t at)
{
    const trade_t *trade = problem->trade;
    const graph_t *graph = trade->graph;
    const squeeze_isa_t *isa = trade->squeeze->isa;
    cut_t *cut = &problem->trade->cut;
    for (uint32_t edge = graph->first_edge[at]; edge < graph->first_edge[at + 1]; edge++) {
        const uint32_t to = graph->edges.items[edge];
        price_crossing(problem, at, to);
        cut_add_price(cut, node_of(problem, at), ways_in_of(problem, to), CUT_NEVER);
    }
    for (size_t i = 0; i < trade->callers[at].count; i++) {
        price_crossing(problem, trade->callers[at].items[i], at);
        cut_add_price(cut, node_of(problem, trade->callers[at].items[i]), ways_in_of(problem, at),
                      CUT_NEVER);
    }
    if (trade->is_entry[at])
        cut_add_price(cut, CUT_KEPT, ways_in_of(problem, at), CUT_NEVER);
    cut_add_price(cut, ways_in_of(problem, at), node_of(problem, at),
                  problem->byte_price * isa->entry_stub_bytes);
    if (at + 1 < problem->end)
        cut_add_price(cut, node_of(problem, at + 1), node_of(problem, at),
                      problem->byte_price * PADDING_BYTES);
}

/* A call needs a stub to return to, unless its callee is paged and takes names. */
static void price_call(const problem_t *problem, uint32_t at)
{
    const trade_t *trade = problem->trade;
    const squeeze_t *squeeze = trade->squeeze;
    const block_t *block = &squeeze->blocks.items[at];
    const routine_t *callee = selection_callee(squeeze, block);
    if (trade->graph->first_edge[at] == trade->graph->first_edge[at + 1])
        return;
    const uint32_t callee_node =
        callee && callee->may_take_names ? node_of(problem, block->target_block) : CUT_KEPT;
    cut_add_price(&problem->trade->cut, callee_node, node_of(problem, at),
                  problem->byte_price * squeeze->isa->return_stub_bytes);
    cut_add_price(&problem->trade->cut, CUT_KEPT, node_of(problem, at),
                  trade->heat->runs[at] * squeeze->isa->crossing_instructions);
}

/* A return that is kept costs each paged caller a stub. */
static void price_return(const problem_t *problem, uint32_t at, uint32_t *any_kept)
{
    trade_t *trade = problem->trade;
    const squeeze_t *squeeze = trade->squeeze;
    if (*any_kept == CUT_KEPT) {
        double stubs = 0;
        for (size_t i = 0; i < trade->callers[problem->first].count; i++)
            stubs += problem->is_paged[trade->callers[problem->first].items[i]];
        *any_kept = cut_add_node(&trade->cut);
        if (squeeze->routines.items[squeeze->blocks.items[at].function].may_take_names)
            cut_add_price(&trade->cut, *any_kept, CUT_PAGED,
                          stubs * problem->byte_price * squeeze->isa->return_stub_bytes);
    }
    cut_add_price(&trade->cut, node_of(problem, at), *any_kept, CUT_NEVER);
}

static void price_block(const problem_t *problem, uint32_t at)
{
    const trade_t *trade = problem->trade;
    const squeeze_t *squeeze = trade->squeeze;
    const block_t *block = &squeeze->blocks.items[at];
    const table_t *table = squeeze_table_in(squeeze, block);
    cut_t *cut = &problem->trade->cut;
    const double byte_time =
        GROWTH * trade->byte_instructions + trade->miss_instructions / UNIT_BYTES;
    const double time = trade->heat->loads[at] * block->size_bytes * byte_time +
                        trade->heat->runs[at] * block->size_bytes / UNIT_BYTES *
                            squeeze->isa->crossing_instructions;
    const double kept_bytes = block->size_bytes * (1 - ROW_SHARE) +
                              (table && !table->is_constant ? table->size_bytes : 0);
    const double paged_bytes =
        table && !table->is_inner ? 4.0 * table->size_bytes / table->width : 0;
    const fate_t fate = trade->fates[at];
    cut_add_price(cut, CUT_KEPT, node_of(problem, at),
                  fate == FATE_KEPT ? CUT_NEVER : time + paged_bytes * problem->byte_price);
    cut_add_price(cut, node_of(problem, at), CUT_PAGED,
                  fate == FATE_PAGED ? CUT_NEVER / 1e6 : kept_bytes * problem->byte_price);
}

typedef struct {
    uint32_t address, node;
} literal_t;

static void price_literals(const problem_t *problem, const routine_t *routine)
{
    const squeeze_t *squeeze = problem->trade->squeeze;
    cut_t *cut = &problem->trade->cut;
    VECTOR(literal_t) literals = {0};
    uint32_t block = problem->first;
    for (size_t i = squeeze_references_from(squeeze, routine->address);
         i < squeeze->references.count && squeeze->references.items[i].address < routine->end;
         i++) {
        const reference_t *reference = &squeeze->references.items[i];
        if (reference->role != ROLE_LITERAL)
            continue;
        while (block + 1 < problem->end && squeeze->blocks.items[block + 1].address <=
                                               squeeze_offset(squeeze, reference->address))
            block++;
        size_t index = literals.count;
        while (index > 0 && literals.items[index - 1].address != reference->target &&
               literals.count - index < 256)
            index--;
        if (index == 0 || literals.items[index - 1].address != reference->target) {
            index = PUSH(literals, (literal_t){reference->target, cut_add_node(cut)}) + 1;
            cut_add_price(cut, literals.items[index - 1].node, CUT_PAGED,
                          problem->byte_price * reference->width);
        }
        cut_add_price(cut, node_of(problem, block), literals.items[index - 1].node, CUT_NEVER);
    }
    free(literals.items);
}

/* Returns whether the function's blocks have changed. */
static bool solve(trade_t *trade, uint32_t function, double byte_price, bool *is_paged)
{
    const squeeze_t *squeeze = trade->squeeze;
    const uint32_t first = trade->graph->first_block[function];
    const problem_t problem = {trade, is_paged, first, trade->graph->first_block[function + 1],
                               trade->fates[first] == FATE_SMALLEST ? SMALLEST_PRICE : byte_price};
    uint32_t any_return_kept = CUT_KEPT;
    cut_begin(&trade->cut);
    for (uint32_t i = 0; i < 2 * (problem.end - first); i++)
        cut_add_node(&trade->cut);
    for (uint32_t at = first; at < problem.end; at++) {
        price_block(&problem, at);
        price_edges(&problem, at);
        if (block_calls(&squeeze->blocks.items[at]))
            price_call(&problem, at);
        if (block_may_return(&squeeze->blocks.items[at]))
            price_return(&problem, at, &any_return_kept);
    }
    price_literals(&problem, &squeeze->routines.items[function]);
    cut_solve(&trade->cut);
    bool has_changed = false;
    for (uint32_t at = first; at < problem.end; at++) {
        const bool is_now = cut_is_paged(&trade->cut, node_of(&problem, at));
        has_changed |= is_paged[at] != is_now;
        is_paged[at] = is_now;
    }
    return has_changed;
}

static void wake_neighbours(const trade_t *trade, uint32_t function, bool *is_due)
{
    const squeeze_t *squeeze = trade->squeeze;
    const u32s_t *callees = &squeeze->routines.items[function].callees;
    const u32s_t *callers = &trade->callers[trade->graph->first_block[function]];
    for (size_t i = 0; i < callees->count; i++)
        is_due[callees->items[i]] = true;
    for (size_t i = 0; i < callers->count; i++)
        is_due[squeeze->blocks.items[callers->items[i]].function] = true;
}

void trade_at(trade_t *trade, double byte_price, const bool *least, const bool *most,
              bool *is_paged)
{
    const squeeze_t *squeeze = trade->squeeze;
    const uint32_t *firsts = trade->graph->first_block;
    bool *is_due = NEW(bool, squeeze->routines.count);
    memset(is_due, true, squeeze->routines.count);
    for (size_t i = 0; i < squeeze->blocks.count; i++)
        is_paged[i] = trade->fates[i] != FATE_KEPT && (!most || most[i]);
    for (int sweep = 0; sweep < MOST_SWEEPS; sweep++) {
        for (uint32_t i = 0; i < squeeze->program->functions.count; i++) {
            const uint32_t count = firsts[i + 1] - firsts[i];
            if (!is_due[i] || count == 0 ||
                (least && most && memcmp(least + firsts[i], most + firsts[i], count) == 0))
                continue;
            is_due[i] = false;
            if (solve(trade, i, byte_price, is_paged))
                wake_neighbours(trade, i, is_due);
        }
    }
    free(is_due);
}
