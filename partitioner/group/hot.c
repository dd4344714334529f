#include "partitioner/group/hot.h"

static hot_range_t blocks_of(const program_t *program, const profile_span_t *span)
{
    const uint64_t start = span->address - program->base;
    if (start >= program->text_bytes || span->size_bytes == 0)
        return (hot_range_t){0, 0};
    const uint32_t last = (uint32_t)MIN(start + span->size_bytes - 1, program->text_bytes);
    const uint32_t first = program_block_at(program, (uint32_t)start);
    const size_t before = COUNT_UP_TO(program->blocks, address, (uint32_t)start);
    return (hot_range_t){first == NO_BLOCK ? (uint32_t)before : first,
                         (uint32_t)COUNT_UP_TO(program->blocks, address, last)};
}

static void number_blocks(hot_t *hot)
{
    const program_t *program = hot->program;
    const trace_t *trace = hot->trace;
    double *runs = NEW(double, program->blocks.count);
    for (size_t span = 0; span < trace->spans.count; span++) {
        if (trace->span_runs[span] > 0)
            hot->ranges[span] = blocks_of(program, &trace->spans.items[span]);
        for (uint32_t block = hot->ranges[span].first; block < hot->ranges[span].end; block++)
            runs[block] += trace->span_runs[span];
    }
    for (uint32_t block = 0; block < program->blocks.count; block++) {
        hot->index_of[block] = runs[block] > 0 ? (uint32_t)hot->blocks.count : NO_BLOCK;
        if (runs[block] > 0) {
            runs[hot->blocks.count] = runs[block];
            PUSH(hot->blocks, block);
        }
    }
    hot->runs = runs;
    for (size_t span = 0; span < trace->spans.count; span++) {
        hot_range_t *range = &hot->ranges[span];
        const uint32_t count = range->end - range->first;
        range->first = count ? hot->index_of[range->first] : 0;
        range->end = range->first + count;
    }
}

static void note_arrival(hot_t *hot, program_t *program, uint32_t from, uint32_t to,
                         bool is_recorded)
{
    const block_t *source = &program->blocks.items[hot->blocks.items[from]];
    const uint32_t block = hot->blocks.items[to];
    if (from == to)
        return;
    PUSH(hot->neighbours, (hot_pair_t){MIN(from, to), MAX(from, to)});
    if (is_recorded && (source->end == END_JUMP_INDIRECT || source->end == END_CALL_INDIRECT ||
                        source->end == END_RETURN))
        program->blocks.items[block].flags |= BLOCK_ENTRY;
}

static int by_pair(const void *first, const void *second)
{
    const hot_pair_t *x = first;
    const hot_pair_t *y = second;
    return x->a != y->a ? COMPARE(x->a, y->a) : COMPARE(x->b, y->b);
}

/* A small cache of recent pairs keeps most repeats out of the list. The step between two windows
 * may have skipped part of the run, so it is no evidence. */
static void find_neighbours(hot_t *hot, program_t *program)
{
    enum { RECENT = 1 << 16 };
    const trace_t *trace = hot->trace;
    uint64_t *recent = NEW(uint64_t, RECENT);
    for (size_t window = 0, at = 0; window < trace->windows.count; window++) {
        for (uint32_t from = NO_BLOCK; at < trace->windows.items[window].end; at++) {
            const hot_range_t range = hot->ranges[trace->events.items[at]];
            if (range.first == range.end)
                continue;
            const uint64_t pair = (uint64_t)from << 32 | range.first;
            uint64_t *seen = &recent[pair * 0x9e3779b97f4a7c15U >> 48];
            if (from != NO_BLOCK && *seen != pair)
                note_arrival(hot, program, from, range.first,
                             trace->events.items[at] < trace->recorded_spans);
            *seen = pair;
            from = range.end - 1;
        }
    }
    free(recent);
    for (size_t span = 0; span < trace->spans.count; span++)
        for (uint32_t block = hot->ranges[span].first; block + 1 < hot->ranges[span].end; block++)
            PUSH(hot->neighbours, (hot_pair_t){block, block + 1});
    SORT(hot->neighbours, by_pair);
    size_t count = 0;
    for (size_t i = 0; i < hot->neighbours.count; i++)
        if (count == 0 || by_pair(&hot->neighbours.items[count - 1], &hot->neighbours.items[i]))
            hot->neighbours.items[count++] = hot->neighbours.items[i];
    hot->neighbours.count = count;
}

hot_t *hot_find(program_t *program, const trace_t *trace)
{
    hot_t *hot = NEW(hot_t, 1);
    hot->program = program;
    hot->trace = trace;
    hot->index_of = NEW(uint32_t, program->blocks.count);
    hot->ranges = NEW(hot_range_t, trace->spans.count);
    number_blocks(hot);
    find_neighbours(hot, program);
    return hot;
}

void hot_free(hot_t *hot)
{
    free(hot->blocks.items);
    free(hot->index_of);
    free(hot->runs);
    free(hot->ranges);
    free(hot->neighbours.items);
    free(hot);
}
