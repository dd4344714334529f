/* Weights are passed on in reverse postorder, so each block has all of its own before it gives any.
 * Results on unseen inputs change by a few percent when any of these shares is tripled or cut to a
 * third, and by much more when there is no prior. */
#include "partitioner/group/prior.h"

static const float FUNCTION_SHARE = 0.01F; /* of all epochs, for each function */
static const float CASE_SHARE = 0.5F;      /* of that, for a block that only its address leads to */
static const float LEAST_SHARE = 0.001F;   /* of that, for any block */
static const float PROFILE_SHARE = 0.3F;   /* of a block's weight in the profile */
static const float LEAST_CHANCE = 0.1F;    /* of either side of a branch */
static const float PSEUDO_RUNS = 0.3F;     /* added to both sides of a branch that ran */
static const float OUTLIVES_CALL = 0.97F;  /* the caller is still in the buffer at the return */

/* For branches that never ran. They add up to more than 1, as an epoch may take both sides. */
static const float FALLS = 0.6F;
static const float BRANCHES = 0.5F;

enum { UNSEEN, OPEN, DONE };

typedef struct {
    const program_t *program;
    const hot_t *hot;
    prior_t *priors;
    float *floors;
    uint32_t *callers; /* of each block */
    uint32_t *rank;    /* of each block in postorder */
    u32s_t postorder;
} estimate_t;

static double runs_of(const estimate_t *estimate, uint32_t block)
{
    const hot_t *hot = estimate->hot;
    return hot && block != NO_BLOCK && hot->index_of[block] != NO_BLOCK
               ? hot->runs[hot->index_of[block]]
               : 0;
}

static uint32_t jump_target(const block_t *block)
{
    return block->end == END_CALL ? NO_BLOCK : block->target_block;
}

static void visit(estimate_t *estimate, uint8_t *states, u32s_t *stack, uint32_t root)
{
    PUSH(*stack, root);
    while (stack->count > 0) {
        const uint32_t at = stack->items[stack->count - 1];
        if (states[at] != UNSEEN) {
            stack->count--;
            if (states[at] == OPEN)
                estimate->rank[at] = (uint32_t)PUSH(estimate->postorder, at);
            states[at] = DONE;
            continue;
        }
        states[at] = OPEN;
        const block_t *block = &estimate->program->blocks.items[at];
        const uint32_t successors[] = {jump_target(block), block->next_block};
        for (size_t i = 0; i < COUNT_OF(successors); i++)
            if (successors[i] != NO_BLOCK && states[successors[i]] == UNSEEN)
                PUSH(*stack, successors[i]);
    }
}

/* The weight that a block has whatever flows into it. */
static void set_floors(estimate_t *estimate, const epochs_t *epochs)
{
    const program_t *program = estimate->program;
    const block_t *blocks = program->blocks.items;
    const float function_weight = FUNCTION_SHARE * (epochs ? epochs->total_weight : 1);
    bool *has_predecessor = NEW(bool, program->blocks.count);
    for (size_t i = 0; i < program->blocks.count; i++) {
        if (blocks[i].next_block != NO_BLOCK)
            has_predecessor[blocks[i].next_block] = true;
        if (blocks[i].target_block != NO_BLOCK) {
            has_predecessor[blocks[i].target_block] = true;
            estimate->callers[blocks[i].target_block]++;
        }
    }
    double calls = 0;
    for (uint32_t i = 0; i < program->blocks.count; i++) {
        const bool starts_function = i == 0 || blocks[i].function != blocks[i - 1].function;
        const double runs = runs_of(estimate, i);
        calls = starts_function ? runs : calls;
        float share = starts_function ? 1 : has_predecessor[i] ? LEAST_SHARE : CASE_SHARE;
        if (runs > 0) {
            estimate->floors[i] = PROFILE_SHARE * epochs->rows[estimate->hot->index_of[i]].weight;
            share = MAX(share, (float)(runs / MAX(calls, runs)));
        }
        estimate->floors[i] += share * function_weight;
    }
    free(has_predecessor);
}

static float chance_of(const estimate_t *estimate, uint32_t from, uint32_t to, uint32_t other)
{
    const double runs = runs_of(estimate, from);
    if (runs == 0) {
        const bool leaves_loop = other != NO_BLOCK && estimate->rank[other] >= estimate->rank[from];
        return leaves_loop ? 1 - LEAST_CHANCE : to == from + 1 ? FALLS : BRANCHES;
    }
    const double seen = MIN(runs_of(estimate, to), runs);
    const float chance = (float)((seen + PSEUDO_RUNS) / (runs + 2 * PSEUDO_RUNS));
    return MIN(MAX(chance, LEAST_CHANCE), 1 - LEAST_CHANCE);
}

/* Nothing flows around a loop: a weight is how often a block is needed, not how often it runs. */
static float flow(estimate_t *estimate, uint32_t from, uint32_t to, float chance, float most)
{
    if (to == NO_BLOCK)
        return 0;
    const float weight = estimate->priors[from].weight * chance;
    if (estimate->rank[to] < estimate->rank[from])
        estimate->priors[to].weight += weight;
    return MAX(weight, most * MIN(estimate->floors[from], estimate->floors[to]));
}

static void pass_on(estimate_t *estimate, uint32_t at)
{
    const block_t *block = &estimate->program->blocks.items[at];
    prior_t *prior = &estimate->priors[at];
    prior->weight = MAX(prior->weight, estimate->floors[at]);
    const uint32_t next = block->next_block;
    const uint32_t target = block->target_block;
    if (block->end == END_BRANCH) {
        prior->to_next =
            flow(estimate, at, next, chance_of(estimate, at, next, target), 1 - LEAST_CHANCE);
        prior->to_target =
            flow(estimate, at, target, chance_of(estimate, at, target, next), 1 - LEAST_CHANCE);
    } else if (block_calls(block)) {
        prior->to_next = OUTLIVES_CALL * flow(estimate, at, next, 1, 1);
        if (target != NO_BLOCK)
            prior->to_target =
                MIN(prior->weight, estimate->floors[target] / (float)estimate->callers[target]);
    } else {
        prior->to_next = flow(estimate, at, next, 1, 1);
        prior->to_target = flow(estimate, at, target, 1, 1);
    }
}

prior_t *prior_estimate(const program_t *program, const hot_t *hot, const epochs_t *epochs)
{
    const size_t count = program->blocks.count;
    estimate_t estimate = {.program = program,
                           .hot = hot,
                           .priors = NEW(prior_t, count),
                           .floors = NEW(float, count),
                           .callers = NEW(uint32_t, count),
                           .rank = NEW(uint32_t, count)};
    uint8_t *states = NEW(uint8_t, count);
    u32s_t stack = {0};
    for (uint32_t block = 0; block < count; block++)
        visit(&estimate, states, &stack, block);
    set_floors(&estimate, epochs);
    for (size_t i = estimate.postorder.count; i-- > 0;)
        pass_on(&estimate, estimate.postorder.items[i]);
    free(states);
    free(stack.items);
    free(estimate.floors);
    free(estimate.callers);
    free(estimate.rank);
    free(estimate.postorder.items);
    return estimate.priors;
}
