#include "partitioner/group/trace.h"

#include <string.h>

#include "common/progress.h"

/* A stretch is several chunks long. Its first only warms the buffer, and stands for itself. */
enum { CHUNK_EVENTS = 2048, STRETCH_CHUNKS = 12, NOVEL_BUDGETS = 4 };

struct sampler {
    trace_t *trace;
    uint32_t first_span;
    size_t first_window;
    uint64_t *runs;
    uint64_t period_chunks, chunk_index, phase;
    size_t novel_room;
    uint64_t standing_in, left_out; /* chunks */
    uint32_t chunk[CHUNK_EVENTS];
    uint32_t filled;
    bool is_novel;
};

/* A weight of 0 is settled when the number of chunks left out is known. */
static void end_chunk(sampler_t *sampler)
{
    trace_t *trace = sampler->trace;
    const uint64_t lap = sampler->chunk_index / sampler->period_chunks;
    const uint64_t place = sampler->chunk_index++ % sampler->period_chunks;
    if (place == 0) /* varied, so that the sample cannot fall in step with a loop */
        sampler->phase = (lap * 2654435761U >> 7) % (sampler->period_chunks - STRETCH_CHUNKS + 1);
    const bool in_stretch = place - sampler->phase < STRETCH_CHUNKS;
    const bool is_novel = sampler->is_novel && sampler->novel_room >= sampler->filled;
    if (in_stretch || is_novel) {
        const bool stands_in =
            !is_novel && place != sampler->phase && sampler->filled == CHUNK_EVENTS;
        RESERVE(trace->events, trace->events.count + sampler->filled);
        for (uint32_t i = 0; i < sampler->filled; i++)
            trace->events.items[trace->events.count++] = sampler->first_span + sampler->chunk[i];
        PUSH(trace->windows, (window_t){(uint32_t)trace->events.count, stands_in ? 0.0F : 1.0F,
                                        sampler->chunk_index == 1});
        sampler->standing_in += stands_in;
        sampler->novel_room -= is_novel ? sampler->filled : 0;
    } else {
        sampler->left_out++;
    }
    sampler->filled = 0;
    sampler->is_novel = false;
}

sampler_t *trace_begin_run(trace_t *trace, const profile_span_t *spans, size_t span_count,
                           uint64_t event_count, size_t event_budget)
{
    sampler_t *sampler = NEW(sampler_t, 1);
    sampler->trace = trace;
    sampler->first_span = (uint32_t)trace->spans.count;
    sampler->first_window = trace->windows.count;
    sampler->runs = NEW(uint64_t, span_count);
    sampler->period_chunks = MAX(STRETCH_CHUNKS, event_count * STRETCH_CHUNKS / event_budget);
    sampler->novel_room = MAX(event_budget, (size_t)1 << 20) * NOVEL_BUDGETS;
    for (size_t span = 0; span < span_count; span++)
        PUSH(trace->spans, spans[span]);
    bytes_append(&trace->marks, NULL, span_count);
    return sampler;
}

void trace_add_events(sampler_t *sampler, const uint32_t *events, size_t count)
{
    uint64_t *runs = sampler->runs;
    for (size_t taken; count > 0; events += taken, count -= taken) {
        taken = MIN(count, CHUNK_EVENTS - sampler->filled);
        bool is_novel = false;
        for (size_t i = 0; i < taken; i++)
            is_novel |= runs[events[i]]++ == 0;
        memcpy(sampler->chunk + sampler->filled, events, taken * sizeof *events);
        sampler->filled += (uint32_t)taken;
        sampler->is_novel |= is_novel;
        if (sampler->filled == CHUNK_EVENTS)
            end_chunk(sampler);
    }
}

void trace_end_run(sampler_t *sampler, double weight)
{
    trace_t *trace = sampler->trace;
    if (sampler->filled > 0)
        end_chunk(sampler);
    const double share = 1 + (double)sampler->left_out / (double)MAX(sampler->standing_in, 1);
    for (size_t i = sampler->first_window; i < trace->windows.count; i++) {
        window_t *window = &trace->windows.items[i];
        window->weight = (float)(window->weight == 0 ? weight * share : weight);
    }
    double *runs = NEW(double, trace->spans.count);
    for (size_t span = 0; span < trace->spans.count; span++)
        runs[span] = span < sampler->first_span
                         ? trace->span_runs[span]
                         : weight * (double)sampler->runs[span - sampler->first_span];
    free(trace->span_runs);
    trace->span_runs = runs;
    free(sampler->runs);
    free(sampler);
}

static void add_profile(trace_t *trace, profile_t *profile, size_t budget, double weight)
{
    sampler_t *sampler =
        trace_begin_run(trace, profile->spans, profile->span_count, profile->event_count, budget);
    const uint32_t *events = NULL;
    if (profile->marks && profile->span_count > 0)
        memcpy(trace->marks.items + sampler->first_span, profile->marks, profile->span_count);
    profile_rewind(profile);
    for (size_t count; (count = profile_next(profile, &events)) > 0;) {
        trace_add_events(sampler, events, count);
        progress_show("reading the profile", sampler->chunk_index * CHUNK_EVENTS,
                      profile->event_count);
    }
    trace_end_run(sampler, weight);
}

trace_t *trace_sample(profile_t *const *profiles, size_t profile_count, size_t event_budget)
{
    trace_t *trace = NEW(trace_t, 1);
    uint64_t longest = 0;
    for (size_t i = 0; i < profile_count; i++)
        longest = MAX(longest, profiles[i]->event_count);
    for (size_t i = 0; i < profile_count; i++)
        add_profile(trace, profiles[i], event_budget / profile_count + 1,
                    (double)longest / (double)MAX(profiles[i]->event_count, 1));
    progress_end();
    trace->recorded_spans = trace->spans.count;
    return trace;
}

void trace_free(trace_t *trace)
{
    free(trace->spans.items);
    free(trace->marks.items);
    free(trace->span_runs);
    free(trace->events.items);
    free(trace->windows.items);
    free(trace);
}
