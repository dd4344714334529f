/* Code is between a lock and an unlock if some path comes to it holding the lock, and some path
 * from it gives that back. So the way out of a lock that failed is not, and nor is the rest of a
 * task's loop. Locks may nest, so each block gets the depths that paths to it may have, and the
 * most that a path from it may release.
 *
 * A function that may return at another depth counts as a lock or an unlock in its callers, which
 * finds wrappers. Only the blocks that are between stay, and all of any function that they call. */
#include "partitioner/squeeze/between.h"

#include "partitioner/squeeze/keep.h"

enum { MOST_DEPTH = 6, MOST_ROUNDS = 64 };

/* Depths, or changes of depth. There are none if `least` is above `most`. */
typedef struct {
    int least, most;
} depths_t;

static const depths_t NONE = {MOST_DEPTH, -MOST_DEPTH};

enum { ENTERED_HOLDING = 1, LEFT_HOLDING = 2 };

typedef struct {
    squeeze_t *squeeze;
    const graph_t *graph;
    const lock_t *lock;
    uint32_t *is_involved;    /* for each routine: it may take or give, itself or by a call */
    uint32_t *reached_traits; /* for each routine, with all that it calls */
    depths_t *effects;        /* for each routine */
    uint8_t *contexts;        /* for each routine: what its callers make of it */
    bool *is_closed;          /* for each routine: it has been kept with all that it calls */
    int8_t *own_steps;        /* for each block, of its instructions */
    depths_t *depths;         /* for each block, at its start */
    int *releases;            /* for each block, from its start */
    u32s_t pending;
    bool has_found;
} search_t;

static bool is_none(depths_t depths)
{
    return depths.least > depths.most;
}

static int within(int depth, int floor)
{
    return MAX(floor, MIN(depth, MOST_DEPTH));
}

static depths_t after(depths_t depths, depths_t effect, int floor)
{
    return is_none(depths) || is_none(effect)
               ? NONE
               : (depths_t){within(depths.least + effect.least, floor),
                            within(depths.most + effect.most, floor)};
}

/* Returns whether that added any. */
static bool join(depths_t *into, depths_t more)
{
    const depths_t before = *into;
    *into = (depths_t){MIN(before.least, more.least), MAX(before.most, more.most)};
    return into->least != before.least || into->most != before.most;
}

static depths_t effect_of(const search_t *search, uint32_t routine)
{
    return routine == NO_ROUTINE ? (depths_t){0, 0} : search->effects[routine];
}

static depths_t own_effect(const search_t *search, uint32_t block)
{
    return (depths_t){search->own_steps[block], search->own_steps[block]};
}

/* Fills in the depths of a routine's blocks, and returns those at which it may return. */
static depths_t flow_forward(search_t *search, uint32_t routine, depths_t entry, int floor)
{
    const graph_t *graph = search->graph;
    const uint32_t first = graph->first_block[routine];
    const uint32_t end = graph->first_block[routine + 1];
    depths_t exit = NONE;
    for (uint32_t i = first; i < end; i++)
        search->depths[i] = i == first ? entry : NONE;
    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (uint32_t rank = first; rank < end; rank++) {
            const uint32_t i = graph->order[rank];
            const block_t *block = &search->squeeze->blocks.items[i];
            const uint32_t callee = graph_callee_of(search->squeeze, block);
            const depths_t own = after(search->depths[i], own_effect(search, i), floor);
            const depths_t called = after(own, effect_of(search, callee), floor);
            if (graph_may_leave(search->squeeze, graph, i))
                join(&exit, called);
            for (uint32_t edge = graph->first_edge[i]; edge < graph->first_edge[i + 1]; edge++)
                has_grown |= join(&search->depths[graph->edges.items[edge]],
                                  block->end == END_CALL ? called : own);
        }
    }
    return exit;
}

/* Code that takes and gives under the same condition seems able to do either alone. So does code
 * that unmasks only if it found interrupts on, which is too common to be taken for a wrapper. */
static bool is_balanced(const search_t *search, uint32_t routine, depths_t effect)
{
    depths_t steps = {0, 0};
    if (effect.least > 0 || effect.most < 0)
        return false;
    if (search->lock->steps)
        return effect.least < 0 && effect.most > 0;
    for (uint32_t i = search->graph->first_block[routine];
         i < search->graph->first_block[routine + 1]; i++) {
        join(&steps, own_effect(search, i));
        join(&steps, effect_of(search, graph_callee_of(search->squeeze,
                                                       &search->squeeze->blocks.items[i])));
    }
    return steps.least < 0 && steps.most > 0;
}

static int step_of(const search_t *search, uint32_t routine)
{
    return search->lock->steps ? search->lock->steps[routine] : 0;
}

static bool is_searched(const search_t *search, uint32_t routine)
{
    return routine < search->squeeze->program->functions.count && search->is_involved[routine] &&
           step_of(search, routine) == 0;
}

static void find_effects(search_t *search)
{
    const uint32_t count = (uint32_t)search->squeeze->routines.count;
    for (uint32_t i = 0; i < count; i++)
        search->effects[i] =
            is_searched(search, i) ? NONE : (depths_t){step_of(search, i), step_of(search, i)};
    bool has_changed = true;
    for (uint32_t round = 0; has_changed && round < MOST_ROUNDS; round++) {
        has_changed = false;
        for (uint32_t i = 0; i < count; i++) {
            if (!is_searched(search, i))
                continue;
            depths_t effect = flow_forward(search, i, (depths_t){0, 0}, -MOST_DEPTH);
            effect = is_balanced(search, i, effect) ? (depths_t){0, 0} : effect;
            has_changed |=
                effect.least != search->effects[i].least || effect.most != search->effects[i].most;
            search->effects[i] = effect;
        }
    }
}

/* What may be released once a block's callee has returned. */
static int releases_after(const search_t *search, uint32_t routine, uint32_t block)
{
    const graph_t *graph = search->graph;
    int most = graph_may_leave(search->squeeze, graph, block) &&
               (search->contexts[routine] & LEFT_HOLDING);
    for (uint32_t edge = graph->first_edge[block]; edge < graph->first_edge[block + 1]; edge++)
        most = MAX(most, search->releases[graph->edges.items[edge]]);
    return most;
}

/* The same, before it is called. A conditional tail call may not be made. */
static int releases_before(const search_t *search, uint32_t routine, uint32_t index)
{
    const block_t *block = &search->squeeze->blocks.items[index];
    const depths_t effect = effect_of(search, graph_callee_of(search->squeeze, block));
    const int later = releases_after(search, routine, index);
    return is_none(effect) ? later
                           : within(later - effect.least, block->end == END_BRANCH ? later : 0);
}

static void flow_backward(search_t *search, uint32_t routine)
{
    const uint32_t first = search->graph->first_block[routine];
    const uint32_t end = search->graph->first_block[routine + 1];
    for (uint32_t i = first; i < end; i++)
        search->releases[i] = 0;
    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (uint32_t rank = end; rank-- > first;) {
            const uint32_t i = search->graph->order[rank];
            const int releases =
                within(releases_before(search, routine, i) - search->own_steps[i], 0);
            has_grown |= releases > search->releases[i];
            search->releases[i] = releases;
        }
    }
}

/* A lock that is surely held stays so on a way that never gives it back, as into a panic. */
static bool is_between(const search_t *search, depths_t depths, int releases)
{
    return !is_none(depths) &&
           ((depths.most > 0 && releases > 0) || (search->lock->steps && depths.least > 0));
}

static void keep_callee(search_t *search, uint32_t routine, uint32_t callee, uint8_t context)
{
    if (callee == NO_ROUTINE || context == 0 || search->is_closed[callee])
        return;
    const depths_t effect = search->effects[callee];
    const bool is_wrapper =
        is_searched(search, callee) && !is_none(effect) &&
        (context == ENTERED_HOLDING ? effect.least < 0
                                    : context == LEFT_HOLDING && effect.most > 0);
    if (!is_wrapper) {
        search->is_closed[callee] = true;
        keep_closure(search->squeeze, callee, routine, search->lock->reason);
    } else if (context & ~search->contexts[callee]) {
        search->contexts[callee] |= context;
        PUSH(search->pending, callee);
    }
}

/* An exception may leave a call that was made under the lock, and its landing pad then holds it. */
static void keep_landing_pads(search_t *search, uint32_t routine)
{
    squeeze_t *squeeze = search->squeeze;
    for (uint32_t i = search->graph->first_block[routine];
         i < search->graph->first_block[routine + 1]; i++) {
        if (!is_none(search->depths[i]))
            continue;
        squeeze->must_stay[i] |= squeeze->routines.items[routine].wish != WISH_CUT;
        keep_callee(search, routine, graph_callee_of(search->squeeze, &squeeze->blocks.items[i]),
                    ENTERED_HOLDING);
    }
}

static void keep_blocks(search_t *search, uint32_t routine)
{
    squeeze_t *squeeze = search->squeeze;
    bool calls_pointers = false;
    bool may_throw = false;
    flow_forward(search, routine, (depths_t){0, search->contexts[routine] & ENTERED_HOLDING}, 0);
    flow_backward(search, routine);
    for (uint32_t i = search->graph->first_block[routine];
         i < search->graph->first_block[routine + 1]; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        const uint32_t callee = graph_callee_of(search->squeeze, block);
        const depths_t own = after(search->depths[i], own_effect(search, i), 0);
        const bool is_entered = is_between(search, own, releases_before(search, routine, i));
        const bool is_left = is_between(search, after(own, effect_of(search, callee), 0),
                                        releases_after(search, routine, i));
        if (is_between(search, search->depths[i], search->releases[i])) {
            search->has_found |= search->releases[i] > 0;
            squeeze->must_stay[i] |= squeeze->routines.items[routine].wish != WISH_CUT;
        }
        keep_callee(search, routine, callee,
                    (uint8_t)((is_entered ? ENTERED_HOLDING : 0) | (is_left ? LEFT_HOLDING : 0)));
        may_throw |= is_entered &&
                     (block->end == END_CALL_INDIRECT ||
                      (callee != NO_ROUTINE && search->reached_traits[callee] & TRAIT_MAY_UNWIND));
        calls_pointers |=
            is_entered && (block->end == END_CALL_INDIRECT ||
                           (block->end == END_JUMP_INDIRECT && !squeeze_table_in(squeeze, block)));
    }
    if (may_throw && squeeze->has_unwinder &&
        (squeeze->routines.items[routine].traits & TRAIT_HAS_LANDING_PADS))
        keep_landing_pads(search, routine);
    if (calls_pointers)
        keep_pointed_at(squeeze, routine, search->lock->reason);
}

static void find_involved(search_t *search)
{
    const squeeze_t *squeeze = search->squeeze;
    for (size_t i = 0; search->lock->steps && i < squeeze->routines.count; i++)
        search->is_involved[i] = search->lock->steps[i] != 0;
    for (size_t i = 0; !search->lock->steps && i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        int step = 0;
        for (uint32_t at = block->address; at < block->address + block->size_bytes; at++)
            step += (squeeze->bytes[at] & BYTE_MASKS ? 1 : 0) -
                    (squeeze->bytes[at] & BYTE_UNMASKS ? 1 : 0);
        search->own_steps[i] = (int8_t)within(step, -MOST_DEPTH);
        search->is_involved[block->function] |= step != 0;
    }
    squeeze_spread(squeeze, search->is_involved, false);
}

bool between_keep(squeeze_t *squeeze, const graph_t *graph, const lock_t *lock)
{
    const size_t routines = squeeze->routines.count;
    const size_t blocks = squeeze->blocks.count;
    search_t search = {.squeeze = squeeze,
                       .graph = graph,
                       .lock = lock,
                       .is_involved = NEW(uint32_t, routines),
                       .reached_traits = squeeze_spread_traits(squeeze),
                       .effects = NEW(depths_t, routines),
                       .contexts = NEW(uint8_t, routines),
                       .is_closed = NEW(bool, routines),
                       .own_steps = NEW(int8_t, blocks),
                       .depths = NEW(depths_t, blocks),
                       .releases = NEW(int, blocks)};
    find_involved(&search);
    find_effects(&search);
    for (uint32_t i = 0; i < routines; i++)
        if (is_searched(&search, i))
            PUSH(search.pending, i);
    while (search.pending.count > 0)
        keep_blocks(&search, search.pending.items[--search.pending.count]);
    void *const lists[] = {search.is_involved, search.effects,       search.contexts,
                           search.is_closed,   search.own_steps,     search.depths,
                           search.releases,    search.pending.items, search.reached_traits};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        free(lists[i]);
    return search.has_found;
}
