/* Each block is due a number of visits, in proportion to its rate. The walk starts at a block that
 * is behind, follows branches, calls and returns as often as the flow does, and stops where a block
 * is well ahead. It goes over the program in several laps, as most firmware comes back to its work.
 * Nothing is random: each choice steps through its ways by the golden ratio. */
#include "plancc/samples/walk.h"

#include <math.h>

static const double VISITS = 1 << 18;
static const double MOST_SAMPLE_VISITS =
    400; /* so few samples must not make every guess look sure */
static const double AHEAD = 1.5;
static const double MOST_SHARE = 0.1; /* of the visits for one block, lest an idle loop take all */
static const double GOLDEN = 0.6180339887498949;

enum { LAPS = 16, MOST_DEPTH = 64, DRAWS = 3, CAP_ROUNDS = 6 };

typedef struct {
    uint32_t block;
    double sum; /* of the rates up to this one */
} option_t;

typedef struct {
    VECTOR(option_t) options;
    double phase;
} choice_t;

typedef struct {
    const program_t *program;
    choice_t *successors;      /* of each block */
    choice_t *cases, *callers; /* of each function */
    choice_t pointed_at;
    double *due;
    uint32_t *visits;
    double progress; /* the share of the visits that are due by the end of this lap */
    u32s_t run;
} walker_t;

static void add_option(choice_t *choice, uint32_t block, double rate)
{
    const double sum =
        choice->options.count ? choice->options.items[choice->options.count - 1].sum : 0;
    PUSH(choice->options, (option_t){block, sum + rate});
}

static void list_choices(walker_t *walker, const flow_t *flow)
{
    const program_t *program = walker->program;
    const block_t *blocks = program->blocks.items;
    for (const way_t *way = flow->ways.items; way < flow->ways.items + flow->ways.count; way++) {
        const uint32_t function = way->to == NO_BLOCK ? 0 : blocks[way->to].function;
        if (way->from == NO_BLOCK &&
            blocks[way->to].address == program->functions.items[function].address) {
            add_option(&walker->pointed_at, way->to, way->rate);
            add_option(&walker->callers[function], NO_BLOCK, way->rate);
        } else if (way->from == NO_BLOCK) {
            add_option(&walker->cases[function], way->to, way->rate);
        } else if (!way->is_call) {
            add_option(&walker->successors[way->from], way->to, way->rate);
        } else if (way->to != NO_BLOCK) {
            add_option(&walker->callers[function], blocks[way->from].next_block, way->rate);
        }
    }
}

static bool is_ahead(const walker_t *walker, uint32_t block)
{
    return walker->visits[block] + 1 > ceil(AHEAD * walker->due[block] * walker->progress);
}

static uint32_t draw(choice_t *choice)
{
    const option_t *options = choice->options.items;
    size_t low = 0;
    size_t high = choice->options.count - 1;
    choice->phase += choice->phase + GOLDEN >= 1 ? GOLDEN - 1 : GOLDEN;
    const double lot = choice->phase * options[high].sum;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (options[middle].sum <= lot)
            low = middle + 1;
        else
            high = middle;
    }
    return options[low].block;
}

/* It tries again for a block that is not ahead. */
static uint32_t choose(const walker_t *walker, choice_t *choice)
{
    uint32_t block = NO_BLOCK;
    for (int i = 0; i < DRAWS && choice->options.count > 0; i++) {
        block = draw(choice);
        if (block == NO_BLOCK || !is_ahead(walker, block))
            break;
    }
    return block;
}

/* A callee that is ahead is stepped over. */
static uint32_t step(walker_t *walker, uint32_t at, uint32_t *stack, size_t *depth)
{
    const block_t *block = &walker->program->blocks.items[at];
    uint32_t next = choose(walker, &walker->successors[at]);
    if (block_calls(block)) {
        const uint32_t callee =
            block->end == END_CALL ? block->target_block : choose(walker, &walker->pointed_at);
        if (callee == NO_BLOCK || is_ahead(walker, callee) || *depth == MOST_DEPTH)
            return next;
        stack[(*depth)++] = next;
        return callee;
    }
    if (block->end == END_JUMP_INDIRECT) {
        choice_t *cases = &walker->cases[block->function];
        next = choose(walker, cases->options.count ? cases : &walker->pointed_at);
    }
    if (next != NO_BLOCK)
        return next;
    return *depth > 0 ? stack[--*depth] : choose(walker, &walker->callers[block->function]);
}

static void walk_from(walker_t *walker, uint32_t at)
{
    uint32_t stack[MOST_DEPTH];
    size_t depth = 0;
    do {
        walker->visits[at]++;
        PUSH(walker->run, at);
        at = step(walker, at, stack, &depth);
        while (depth > 0 && (at == NO_BLOCK || is_ahead(walker, at)))
            at = stack[--depth];
    } while (at != NO_BLOCK && !is_ahead(walker, at));
}

static double *find_due(const program_t *program, const placing_t *placing, const flow_t *flow)
{
    const size_t count = program->blocks.count;
    double *due = COPY(flow->rates, count);
    double total = INFINITY;
    for (int round = 0; round < CAP_ROUNDS; round++) {
        const double most = MOST_SHARE * total;
        total = 0;
        for (size_t i = 0; i < count; i++)
            total += due[i] = MIN(due[i], MAX(most, 1));
    }
    const double scale = MIN(VISITS / total, MOST_SAMPLE_VISITS);
    for (size_t i = 0; i < count; i++)
        due[i] = round(due[i] * scale);
    for (size_t i = 0, first = 0; i < placing->cells.count; first = placing->cells.items[i++].end)
        if (placing->cells.items[i].end == first + 1)
            due[placing->shares.items[first].block] =
                MAX(due[placing->shares.items[first].block], 1);
    return due;
}

static void free_choices(choice_t *choices, size_t count)
{
    for (size_t i = 0; i < count; i++)
        free(choices[i].options.items);
    free(choices);
}

u32s_t walk_flow(const program_t *program, const placing_t *placing, const flow_t *flow)
{
    const size_t count = program->blocks.count;
    walker_t walker = {.program = program,
                       .successors = NEW(choice_t, count),
                       .cases = NEW(choice_t, program->functions.count),
                       .callers = NEW(choice_t, program->functions.count),
                       .due = find_due(program, placing, flow),
                       .visits = NEW(uint32_t, count)};
    list_choices(&walker, flow);
    for (int lap = 1; lap <= LAPS; lap++) {
        walker.progress = (double)lap / LAPS;
        for (uint32_t at = 0; at < count; at++)
            while (walker.visits[at] + 1 <= walker.due[at] * walker.progress)
                walk_from(&walker, at);
    }
    free_choices(walker.successors, count);
    free_choices(walker.cases, program->functions.count);
    free_choices(walker.callers, program->functions.count);
    free(walker.pointed_at.options.items);
    free(walker.due);
    free(walker.visits);
    return walker.run;
}
