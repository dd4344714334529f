/* A loop waits if one round of it leaves nothing for the next: it stores nothing but on the stack,
 * and no register carries a new value round. Only a device or an interrupt can then end it. Loops
 * are found by following each span's most frequent successor in a sample of the run. */
#include "plancc/sim/idle.h"

#include "partitioner/elf/functions.h"
#include "partitioner/group/trace.h"

enum { SAMPLE_EVENTS = 1 << 17, MOST_LOOP_SPANS = 16, LEAST_ROUNDS = 64 };

/* Of a span's runs. Code that the loop shares with other callers is not left out. */
static const double LEAST_SHARE = 0.75;

typedef struct {
    uint32_t span;
    double count, total; /* of the times that it came next, and that any span did */
} successor_t;

/* The first pass is a majority vote, and the second counts its winner. */
static successor_t *find_successors(const trace_t *trace)
{
    successor_t *successors = NEW(successor_t, trace->spans.count);
    for (int pass = 0; pass < 2; pass++) {
        for (size_t span = 0; span < trace->spans.count; span++)
            successors[span].count = successors[span].total = 0;
        for (size_t i = 0, at = 1; i < trace->windows.count; i++) {
            const double weight = trace->windows.items[i].weight;
            for (; at < trace->windows.items[i].end; at++) {
                successor_t *successor = &successors[trace->events.items[at - 1]];
                successor->total += weight;
                if (successor->span == trace->events.items[at])
                    successor->count += weight;
                else if (pass == 0 && (successor->count -= weight) < 0)
                    *successor = (successor_t){trace->events.items[at], -successor->count, 0};
            }
        }
    }
    return successors;
}

static bool only_waits(const profile_t *profile, const binary_t *binary, const tracing_t *tracing,
                       const u32s_t *loop)
{
    bytes_t code = {0};
    bool is_known = true;
    for (size_t i = 0; i < loop->count && is_known; i++) {
        const profile_span_t *span = &profile->spans[loop->items[i]];
        const uint8_t *bytes = binary_bytes_at(binary, span->address, span->size_bytes);
        is_known = bytes != NULL;
        bytes_append(&code, bytes, span->size_bytes);
    }
    const bool waits = is_known && tracing->only_waits(code.items, code.count);
    free(code.items);
    return waits;
}

/* Returns about how often the run went round the loop that starts with `first`, or 0. */
static double follow(const successor_t *successors, uint32_t first, u32s_t *loop)
{
    double rounds = successors[first].count;
    loop->count = 0;
    for (uint32_t span = first; loop->count < MOST_LOOP_SPANS && rounds >= LEAST_ROUNDS;) {
        PUSH(*loop, span);
        span = successors[span].span;
        if (span == first)
            return rounds;
        rounds = MIN(rounds, successors[span].count);
    }
    return 0;
}

static void mark_loops(profile_t *profile, const binary_t *binary, const tracing_t *tracing)
{
    trace_t *trace = trace_sample(&profile, 1, SAMPLE_EVENTS);
    successor_t *successors = find_successors(trace);
    u32s_t loop = {0};
    for (uint32_t span = 0; span < profile->span_count; span++)
        if (follow(successors, span, &loop) > LEAST_SHARE * successors[span].total &&
            only_waits(profile, binary, tracing, &loop))
            profile->marks[span] |= SPAN_IS_IDLE;
    free(loop.items);
    free(successors);
    trace_free(trace);
}

static int by_offset(const void *a, const void *b)
{
    return COMPARE(((const match_t *)a)->offset, ((const match_t *)b)->offset);
}

static void mark_named(profile_t *profile, const binary_t *binary, uint32_t code_bit,
                       const char *names)
{
    matches_t matches = functions_matching(binary, "--idle", names, 0, UINT32_MAX);
    for (size_t i = 0; i < matches.count; i++)
        matches.items[i].offset &= ~code_bit;
    SORT(matches, by_offset);
    uint32_t *sizes = NEW(uint32_t, matches.count);
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        const uint32_t start = (uint32_t)symbol->address & ~code_bit;
        const size_t after = COUNT_UP_TO(matches, offset, start);
        if (symbol->type == STT_FUNC && after > 0 && matches.items[after - 1].offset == start)
            sizes[after - 1] = MAX(sizes[after - 1], (uint32_t)symbol->size_bytes);
    }
    for (profile_span_t *span = profile->spans; span < profile->spans + profile->span_count;
         span++) {
        const size_t after = COUNT_UP_TO(matches, offset, (uint32_t)span->address);
        if (after > 0 && span->address - matches.items[after - 1].offset < sizes[after - 1])
            profile->marks[span - profile->spans] |= SPAN_IS_IDLE;
    }
    free(sizes);
    free(matches.items);
}

void idle_mark(profile_t *profile, const binary_t *binary, const tracing_t *tracing,
               const char *names)
{
    if (tracing->only_waits && profile->span_count > 0)
        mark_loops(profile, binary, tracing);
    if (names)
        mark_named(profile, binary, tracing->code_bit, names);
}
