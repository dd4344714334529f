#include "partitioner/trace.h"

#include <string.h>

#include "common/progress.h"

/* A stretch is several chunks long. Its first only warms the buffer, and stands for itself. */
enum { CHUNK_EVENTS = 2048, STRETCH_CHUNKS = 12, NOVEL_BUDGETS = 4 };

typedef struct {
    trace_t *trace;
    uint32_t first_span;
    uint64_t *runs;
    uint64_t period_chunks, chunk_index, phase;
    size_t novel_room;
    uint64_t standing_in, left_out; /* chunks */
    uint32_t chunk[CHUNK_EVENTS];
    uint32_t filled;
    bool is_novel;
} sampler_t;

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

static void add_profile(trace_t *trace, profile_t *profile, uint32_t first_span, size_t budget,
                        double weight)
{
    sampler_t sampler = {.trace = trace,
                         .first_span = first_span,
                         .runs = NEW(uint64_t, profile->span_count),
                         .period_chunks =
                             MAX(STRETCH_CHUNKS, profile->event_count * STRETCH_CHUNKS / budget),
                         .novel_room = MAX(budget, (size_t)1 << 20) * NOVEL_BUDGETS};
    const size_t first_window = trace->windows.count;
    const uint32_t *events = NULL;
    profile_rewind(profile);
    for (size_t count; (count = profile_next(profile, &events)) > 0;) {
        for (size_t i = 0; i < count; i++) {
            sampler.is_novel |= sampler.runs[events[i]]++ == 0;
            sampler.chunk[sampler.filled++] = events[i];
            if (sampler.filled == CHUNK_EVENTS)
                end_chunk(&sampler);
        }
        progress_show("reading the profile", sampler.chunk_index * CHUNK_EVENTS,
                      profile->event_count);
    }
    if (sampler.filled > 0)
        end_chunk(&sampler);
    const double share = 1 + (double)sampler.left_out / (double)MAX(sampler.standing_in, 1);
    for (size_t i = first_window; i < trace->windows.count; i++) {
        window_t *window = &trace->windows.items[i];
        window->weight = (float)(window->weight == 0 ? weight * share : weight);
    }
    for (uint32_t span = 0; span < profile->span_count; span++)
        trace->span_runs[first_span + span] = weight * (double)sampler.runs[span];
    free(sampler.runs);
}

trace_t *trace_sample(profile_t *const *profiles, size_t profile_count, size_t event_budget)
{
    trace_t *trace = NEW(trace_t, 1);
    uint64_t longest = 0;
    for (size_t i = 0; i < profile_count; i++) {
        longest = MAX(longest, profiles[i]->event_count);
        for (uint32_t span = 0; span < profiles[i]->span_count; span++)
            PUSH(trace->spans, profiles[i]->spans[span]);
    }
    trace->span_runs = NEW(double, trace->spans.count);
    uint32_t first_span = 0;
    for (size_t i = 0; i < profile_count; i++) {
        add_profile(trace, profiles[i], first_span, event_budget / profile_count + 1,
                    (double)longest / (double)MAX(profiles[i]->event_count, 1));
        first_span += profiles[i]->span_count;
    }
    progress_end();
    return trace;
}

void trace_free(trace_t *trace)
{
    free(trace->spans.items);
    free(trace->span_runs);
    free(trace->events.items);
    free(trace->windows.items);
    free(trace);
}
