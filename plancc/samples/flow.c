/* Most blocks that ran have no sample. But what flows into a block flows out of it, and a function
 * runs as often as it is called, so each sample speaks for the code on its way too.
 *
 * Each round moves every block's rate towards what its samples say, and scales each way to suit the
 * blocks at its ends. That tends to the likeliest flow. It is stopped early, which leaves unsampled
 * code beside sampled code the fraction of a sample that it may well have had. Samples that could
 * be of several blocks are shared by the rates of the round before. */
#include "plancc/samples/flow.h"

#include <math.h>

/* With a third or thrice the rounds, unseen inputs ran within 5% of the same time. */
static const double INERTIA = 2; /* in samples */
static const double DOOMED = 0.003;
static const double UNSEEN_SAMPLES = 0.3; /* at most, to start with, in a function that has none */
static const double UNCALLED_SAMPLES = 1e-4;
static const double CALLED_TOO = 0.1; /* through a pointer, against directly */
static const double LEAST_RATE = 1e-12;

enum { ROUNDS = 30, SWEEPS = 12, CALL_DEPTH = 8 };

typedef struct {
    double samples, target;
    double in, out, calls;
} node_t;

/* Whether each block may reach a return. Errors end in a trap or an endless loop instead. */
static bool *find_returning(const program_t *program)
{
    bool *returns = NEW(bool, program->blocks.count);
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        for (size_t i = program->blocks.count; i-- > 0;) {
            const block_t *block = &program->blocks.items[i];
            const bool by_next = block->next_block != NO_BLOCK && returns[block->next_block] &&
                                 block[1].function == block->function;
            const bool by_target = block->target_block == NO_BLOCK || returns[block->target_block];
            if (block_calls(block))
                returns[i] = by_next && by_target;
            else if (block->end == END_FALL)
                returns[i] = block->next_block == NO_BLOCK || returns[block->next_block];
            else
                returns[i] = block->end != END_STOP && (by_next || by_target);
        }
    }
    return returns;
}

static void count_samples(const placing_t *placing, const double *rates, node_t *nodes)
{
    const share_t *shares = placing->shares.items;
    for (size_t i = 0, first = 0; i < placing->cells.count; first = placing->cells.items[i++].end) {
        const cell_t *cell = &placing->cells.items[i];
        double total = 0;
        for (size_t at = first; at < cell->end; at++)
            total += rates[shares[at].block] * shares[at].instructions;
        for (size_t at = first; at < cell->end; at++)
            nodes[shares[at].block].samples +=
                cell->count * rates[shares[at].block] * shares[at].instructions / total;
    }
}

/* A function starts out at the mean rate of its samples. One that has none takes its callers'. */
static void start_rates(const program_t *program, const placing_t *placing, const bool *returns,
                        double *rates)
{
    const block_t *blocks = program->blocks.items;
    const size_t count = program->blocks.count;
    node_t *nodes = NEW(node_t, count);
    struct {
        double samples, instructions, calls;
        bool returns;
    } *functions = memory_zeroed(program->functions.count, sizeof *functions);
    for (size_t i = 0; i < count; i++)
        rates[i] = 1;
    count_samples(placing, rates, nodes);
    for (size_t i = 0; i < count; i++) {
        functions[blocks[i].function].samples += nodes[i].samples;
        functions[blocks[i].function].instructions += placing->instructions[i];
        functions[blocks[i].function].returns |= returns[i];
    }
    for (int depth = 0; depth < CALL_DEPTH; depth++) {
        for (size_t i = 0; i < count; i++) {
            const uint32_t at = blocks[i].function;
            const double guess =
                MIN(functions[at].calls * functions[at].instructions / 2, UNSEEN_SAMPLES);
            const bool is_doomed = functions[at].returns && !returns[i] && nodes[i].samples < 1;
            rates[i] = MAX(MAX(functions[at].samples, guess), UNCALLED_SAMPLES) /
                       functions[at].instructions * (is_doomed ? DOOMED : 1);
        }
        for (size_t i = 0; i < program->functions.count; i++)
            functions[i].calls = 0;
        for (size_t i = 0; i < count; i++)
            if (blocks[i].target_block != NO_BLOCK &&
                blocks[blocks[i].target_block].function != blocks[i].function)
                functions[blocks[blocks[i].target_block].function].calls += rates[i];
    }
    free(functions);
    free(nodes);
}

static void add_way(flow_t *flow, uint32_t from, uint32_t to, bool is_call)
{
    const double rate = MIN(flow->rates[from], flow->rates[to == NO_BLOCK ? from : to]);
    PUSH(flow->ways, (way_t){from, to, is_call, rate});
}

static void list_ways(flow_t *flow, const program_t *program, const bool *returns)
{
    const block_t *blocks = program->blocks.items;
    bool *is_led_to = NEW(bool, program->blocks.count);
    for (uint32_t i = 0; i < program->blocks.count; i++) {
        const block_t *block = &blocks[i];
        if (block_calls(block)) {
            const bool comes_back =
                block->next_block != NO_BLOCK && block[1].function == block->function &&
                (block->target_block == NO_BLOCK || returns[block->target_block]);
            add_way(flow, i, block->target_block, true);
            add_way(flow, i, comes_back ? block->next_block : NO_BLOCK, false);
            continue;
        }
        if (block_falls(block))
            add_way(flow, i, block->next_block, false);
        if (block->end != END_FALL)
            add_way(flow, i, block->target_block, false);
    }
    for (size_t i = 0; i < flow->ways.count; i++)
        if (flow->ways.items[i].to != NO_BLOCK &&
            flow->ways.items[i].to != flow->ways.items[i].from)
            is_led_to[flow->ways.items[i].to] = true;
    for (uint32_t i = 0; i < program->blocks.count; i++) {
        const bool is_return_site =
            i > 0 && block_calls(&blocks[i - 1]) && blocks[i - 1].function == blocks[i].function;
        if (!is_led_to[i] || ((blocks[i].flags & BLOCK_ENTRY) && !is_return_site))
            PUSH(flow->ways,
                 (way_t){NO_BLOCK, i, false, flow->rates[i] * (is_led_to[i] ? CALLED_TOO : 1)});
    }
    free(is_led_to);
}

static void add_up_ways(const flow_t *flow, node_t *nodes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        nodes[i] = (node_t){0};
    for (const way_t *way = flow->ways.items; way < flow->ways.items + flow->ways.count; way++) {
        if (way->from != NO_BLOCK)
            *(way->is_call ? &nodes[way->from].calls : &nodes[way->from].out) += way->rate;
        if (way->to != NO_BLOCK)
            nodes[way->to].in += way->rate;
    }
}

static void scale_way(way_t *way, const node_t *nodes)
{
    const node_t *from = way->from == NO_BLOCK ? NULL : &nodes[way->from];
    const node_t *to = way->to == NO_BLOCK ? NULL : &nodes[way->to];
    const double by_from = from ? from->target / (way->is_call ? from->calls : from->out) : 1;
    const double by_to = to ? to->target / to->in : 1;
    way->rate = MAX(way->rate * (from && to ? sqrt(by_from * by_to) : by_from * by_to), LEAST_RATE);
}

flow_t flow_fit(const program_t *program, const placing_t *placing)
{
    const size_t count = program->blocks.count;
    flow_t flow = {.rates = NEW(double, count)};
    node_t *nodes = NEW(node_t, count);
    bool *returns = find_returning(program);
    start_rates(program, placing, returns, flow.rates);
    list_ways(&flow, program, returns);
    for (int round = 0; round < ROUNDS; round++) {
        add_up_ways(&flow, nodes, count);
        for (size_t i = 0; i < count; i++) {
            const double through = sqrt(nodes[i].in * nodes[i].out);
            flow.rates[i] =
                nodes[i].calls > 0 ? sqrt(through * sqrt(through * nodes[i].calls)) : through;
        }
        count_samples(placing, flow.rates, nodes);
        for (size_t i = 0; i < count; i++)
            nodes[i].target =
                (nodes[i].samples + INERTIA) / (placing->instructions[i] + INERTIA / flow.rates[i]);
        for (size_t i = 0; i < flow.ways.count; i++)
            scale_way(&flow.ways.items[i], nodes);
    }
    for (size_t i = 0; i < count; i++)
        flow.rates[i] = nodes[i].target;
    free(returns);
    free(nodes);
    return flow;
}

void flow_free(flow_t *flow)
{
    free(flow->ways.items);
    free(flow->rates);
}
