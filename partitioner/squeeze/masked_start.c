/* Every path from reset is followed until it comes to an instruction with BYTE_OPENS. A function
 * that has none, nor calls one that has, is kept whole with its callees. Of any other, only the
 * blocks on those paths stay. */
#include "partitioner/squeeze/masked_start.h"

#include "partitioner/squeeze/keep.h"

static const char REASON[] = "it may run before interrupts are on, and there is no fragrt_read";

typedef struct {
    squeeze_t *squeeze;
    const graph_t *graph;
    uint32_t *may_open;   /* for each routine: itself, or by a call */
    bool *is_entered;     /* for each routine */
    bool *returns_masked; /* for each routine that may open */
    bool *is_reached;     /* for each block */
    bool has_grown;
} walk_t;

static bool opens(const squeeze_t *squeeze, const block_t *block)
{
    for (uint32_t at = block->address; at < block->address + block->size_bytes; at++)
        if (squeeze->bytes[at] & BYTE_OPENS)
            return true;
    return false;
}

static void learn(walk_t *walk, bool *fact)
{
    walk->has_grown |= !*fact;
    *fact = true;
}

/* Returns whether it is known to be able to return with interrupts still off. */
static bool enter(walk_t *walk, uint32_t routine, uint32_t caller)
{
    const bool is_walked =
        routine < walk->squeeze->program->functions.count && walk->may_open[routine];
    if (is_walked)
        learn(walk, &walk->is_reached[walk->graph->first_block[routine]]);
    else if (!walk->is_entered[routine])
        keep_closure(walk->squeeze, routine, caller, REASON);
    walk->is_entered[routine] = true;
    return !is_walked || walk->returns_masked[routine];
}

static void leave_block(walk_t *walk, uint32_t index)
{
    const graph_t *graph = walk->graph;
    const block_t *block = &walk->squeeze->blocks.items[index];
    const uint32_t callee = graph_callee_of(walk->squeeze, block);
    const bool is_masked = callee == NO_ROUTINE || enter(walk, callee, block->function);
    if (is_masked && graph_may_leave(walk->squeeze, graph, index))
        learn(walk, &walk->returns_masked[block->function]);
    for (uint32_t edge = graph->first_edge[index];
         edge < graph->first_edge[index + 1] && (is_masked || block->end != END_CALL); edge++)
        learn(walk, &walk->is_reached[graph->edges.items[edge]]);
}

static void keep_reached(const walk_t *walk)
{
    squeeze_t *squeeze = walk->squeeze;
    uint32_t last_caller = NO_ROUTINE;
    for (uint32_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        const bool calls_pointer =
            block->end == END_CALL_INDIRECT ||
            (block->end == END_JUMP_INDIRECT && !squeeze_table_in(squeeze, block));
        if (!walk->is_reached[i])
            continue;
        squeeze->must_stay[i] |= squeeze->routines.items[block->function].wish != WISH_CUT;
        if (calls_pointer && block->function != last_caller && !opens(squeeze, block)) {
            keep_pointed_at(squeeze, block->function, REASON);
            last_caller = block->function;
        }
    }
}

void masked_start_keep(squeeze_t *squeeze, const graph_t *graph)
{
    const size_t routines = squeeze->routines.count;
    walk_t walk = {.squeeze = squeeze,
                   .graph = graph,
                   .may_open = NEW(uint32_t, routines),
                   .is_entered = NEW(bool, routines),
                   .returns_masked = NEW(bool, routines),
                   .is_reached = NEW(bool, squeeze->blocks.count)};
    for (size_t i = 0; i < squeeze->blocks.count; i++)
        walk.may_open[squeeze->blocks.items[i].function] |=
            opens(squeeze, &squeeze->blocks.items[i]);
    squeeze_spread(squeeze, walk.may_open, false);
    enter(&walk, squeeze->reset, NO_ROUTINE);
    /* The entry point need not be the start of its routine. */
    const uint32_t first =
        squeeze_block_at(squeeze, (uint32_t)squeeze->program->binary->header.e_entry);
    if (first != NO_BLOCK)
        learn(&walk, &walk.is_reached[first]);
    while (walk.has_grown) {
        walk.has_grown = false;
        for (uint32_t rank = 0; rank < squeeze->blocks.count; rank++) {
            const uint32_t i = graph->order[rank];
            if (walk.is_reached[i] && !opens(squeeze, &squeeze->blocks.items[i]))
                leave_block(&walk, i);
        }
    }
    keep_reached(&walk);
    free(walk.may_open);
    free(walk.is_entered);
    free(walk.returns_masked);
    free(walk.is_reached);
}
