#include "partitioner/squeeze/graph.h"

#include "partitioner/squeeze/selection.h"

/* Bounds the work on a function with very many loops, as an interpreter's is. */
enum { MOST_DEPTH = 6 };

static void add_edge(graph_t *graph, const squeeze_t *squeeze, uint32_t from, uint32_t to,
                     uint32_t *stamps)
{
    if (to == NO_BLOCK ||
        squeeze->blocks.items[to].function != squeeze->blocks.items[from].function ||
        stamps[to] == from + 1)
        return;
    stamps[to] = from + 1;
    PUSH(graph->edges, to);
}

static void add_cases(graph_t *graph, const squeeze_t *squeeze, uint32_t from, uint32_t *stamps)
{
    const table_t *table = squeeze_table_in(squeeze, &squeeze->blocks.items[from]);
    if (table) {
        const uint32_t start = program_absolute(squeeze->program, table->address);
        for (size_t i = squeeze_references_from(squeeze, start);
             i < squeeze->references.count &&
             squeeze->references.items[i].address - start < table->size_bytes;
             i++)
            add_edge(graph, squeeze, from,
                     squeeze_block_at(squeeze, squeeze->references.items[i].target), stamps);
    }
}

static void list_edges(graph_t *graph, const squeeze_t *squeeze)
{
    uint32_t *stamps = NEW(uint32_t, squeeze->blocks.count);
    RESERVE(graph->edges, squeeze->blocks.count);
    for (uint32_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        const routine_t *callee = selection_callee(squeeze, block);
        graph->first_edge[i] = (uint32_t)graph->edges.count;
        if (!(block->flags & BLOCK_NEVER_RUNS_ON) && (!callee || (callee->traits & TRAIT_RETURNS)))
            add_edge(graph, squeeze, i, block->next_block, stamps);
        if (!callee)
            add_edge(graph, squeeze, i, block->target_block, stamps);
        if (block->end == END_JUMP_INDIRECT)
            add_cases(graph, squeeze, i, stamps);
    }
    graph->first_edge[squeeze->blocks.count] = (uint32_t)graph->edges.count;
    free(stamps);
}

/* `next_edge` is 0 for a block that has not been seen, and else 1 more than its next edge. */
static void order_function(graph_t *graph, uint32_t first, uint32_t end, uint32_t *next_edge,
                           u32s_t *stack)
{
    uint32_t place = end;
    for (uint32_t root = first; root < end; root++) {
        if (next_edge[root] == 0) {
            next_edge[root] = graph->first_edge[root] + 1;
            PUSH(*stack, root);
        }
        while (stack->count > 0) {
            const uint32_t at = stack->items[stack->count - 1];
            if (next_edge[at] > graph->first_edge[at + 1]) {
                stack->count--;
                graph->order[graph->rank[at] = --place] = at;
                continue;
            }
            const uint32_t to = graph->edges.items[next_edge[at]++ - 1];
            if (next_edge[to] == 0) {
                next_edge[to] = graph->first_edge[to] + 1;
                PUSH(*stack, to);
            }
        }
    }
}

typedef struct {
    graph_t *graph;
    const squeeze_t *squeeze;
    u32s_t *sources; /* of each block's edges */
    uint32_t *stamps;
    u32s_t body;
} looper_t;

/* The body is what reaches an edge back to the head without coming before it. */
static void find_loop(looper_t *looper, uint32_t head)
{
    graph_t *graph = looper->graph;
    bool has_call = false;
    bool is_loop = false;
    looper->body.count = 0;
    looper->stamps[head] = head + 1;
    PUSH(looper->body, head);
    for (size_t i = 0; i < looper->body.count && graph->depth[head] < MOST_DEPTH; i++) {
        const u32s_t *sources = &looper->sources[looper->body.items[i]];
        has_call |= block_calls(&looper->squeeze->blocks.items[looper->body.items[i]]);
        for (size_t k = 0; k < sources->count; k++) {
            const uint32_t source = sources->items[k];
            is_loop |= graph->rank[source] >= graph->rank[head];
            if (graph->rank[source] > graph->rank[head] && looper->stamps[source] != head + 1) {
                looper->stamps[source] = head + 1;
                PUSH(looper->body, source);
            }
        }
    }
    for (size_t i = 0; is_loop && i < looper->body.count; i++) {
        graph->depth[looper->body.items[i]]++;
        graph->loops_over_calls[looper->body.items[i]] = has_call;
    }
}

static void find_loops(graph_t *graph, const squeeze_t *squeeze)
{
    const size_t count = squeeze->blocks.count;
    looper_t looper = {graph, squeeze, NEW(u32s_t, count), NEW(uint32_t, count), {0}};
    for (uint32_t i = 0; i < count; i++)
        for (uint32_t edge = graph->first_edge[i]; edge < graph->first_edge[i + 1]; edge++)
            PUSH(looper.sources[graph->edges.items[edge]], i);
    for (size_t i = 0; i < count; i++)
        find_loop(&looper, graph->order[i]);
    for (size_t i = 0; i < count; i++)
        free(looper.sources[i].items);
    free(looper.sources);
    free(looper.stamps);
    free(looper.body.items);
}

static void find_doomed(graph_t *graph, const squeeze_t *squeeze)
{
    for (size_t i = squeeze->blocks.count; i-- > 0;) {
        const uint32_t at = graph->order[i];
        const block_t *block = &squeeze->blocks.items[at];
        const uint32_t tail = block->end == END_CALL ? NO_BLOCK : block->target_block;
        bool is_doomed =
            !block_may_return(block) &&
            (block->end != END_JUMP_INDIRECT ||
             graph->first_edge[at] < graph->first_edge[at + 1]) &&
            (tail == NO_BLOCK || squeeze->blocks.items[tail].function == block->function ||
             !(squeeze->routines.items[squeeze->blocks.items[tail].function].traits &
               TRAIT_RETURNS));
        for (uint32_t edge = graph->first_edge[at]; edge < graph->first_edge[at + 1]; edge++)
            is_doomed &= graph->is_doomed[graph->edges.items[edge]];
        graph->is_doomed[at] = is_doomed;
    }
}

graph_t graph_new(const squeeze_t *squeeze)
{
    const size_t count = squeeze->blocks.count;
    const size_t functions = squeeze->program->functions.count;
    graph_t graph = {.first_block = NEW(uint32_t, functions + 1),
                     .first_edge = NEW(uint32_t, count + 1),
                     .order = NEW(uint32_t, count),
                     .rank = NEW(uint32_t, count),
                     .depth = NEW(uint8_t, count),
                     .loops_over_calls = NEW(bool, count),
                     .is_doomed = NEW(bool, count)};
    for (size_t i = 0; i < count; i++)
        graph.first_block[squeeze->blocks.items[i].function + 1]++;
    for (size_t i = 0; i < functions; i++)
        graph.first_block[i + 1] += graph.first_block[i];
    RESERVE(graph.edges, count + 1);
    list_edges(&graph, squeeze);
    uint32_t *next_edge = NEW(uint32_t, count);
    u32s_t stack = {0};
    for (size_t i = 0; i < functions; i++)
        order_function(&graph, graph.first_block[i], graph.first_block[i + 1], next_edge, &stack);
    free(next_edge);
    free(stack.items);
    find_loops(&graph, squeeze);
    find_doomed(&graph, squeeze);
    return graph;
}

void graph_free(graph_t *graph)
{
    free(graph->first_block);
    free(graph->first_edge);
    free(graph->edges.items);
    free(graph->order);
    free(graph->rank);
    free(graph->depth);
    free(graph->loops_over_calls);
    free(graph->is_doomed);
}

uint32_t graph_callee_of(const squeeze_t *squeeze, const block_t *block)
{
    uint32_t routine = NO_ROUTINE;
    if (block->end >= END_JUMP && block->end <= END_CALL && block->target != UINT32_MAX)
        routine = squeeze_routine_at(squeeze, program_absolute(squeeze->program, block->target));
    else if (block->end == END_FALL && block->next_block != NO_BLOCK &&
             !(block->flags & BLOCK_NEVER_RUNS_ON))
        routine = squeeze->blocks.items[block->next_block].function;
    return routine == block->function ? NO_ROUTINE : routine;
}

bool graph_may_leave(const squeeze_t *squeeze, const graph_t *graph, uint32_t index)
{
    const block_t *block = &squeeze->blocks.items[index];
    const uint32_t *first_edge = &graph->first_edge[index];
    return block_may_return(block) ||
           (graph_callee_of(squeeze, block) != NO_ROUTINE && block->end != END_CALL) ||
           (block->end == END_JUMP_INDIRECT && first_edge[0] == first_edge[1]);
}
