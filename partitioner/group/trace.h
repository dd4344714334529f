/* A weighted sample of one or more profiles, small enough to replay many times.
 *
 * Every stretch in which some code runs for the first time is kept, at its own weight. Of the rest,
 * evenly spread stretches stand for those left out. Each profile counts as much as the longest. */
#ifndef PARTITIONER_GROUP_TRACE_H
#define PARTITIONER_GROUP_TRACE_H

#include "common/memory.h"
#include "formats/profile/profile.h"

typedef struct {
    uint32_t end; /* in `events` */
    float weight;
    bool starts_run;
} window_t;

typedef VECTOR(window_t) windows_t;

typedef struct {
    VECTOR(profile_span_t) spans; /* of all the profiles, one after the other */
    bytes_t marks;                /* for each span, as in a profile */
    double *span_runs;            /* weighted counts from the whole profiles, not the sample */
    size_t recorded_spans;        /* those after them are of runs that were guessed */
    u32s_t events;
    windows_t windows;
} trace_t;

/* Keeps about `event_budget` events. */
trace_t *trace_sample(profile_t *const *profiles, size_t profile_count, size_t event_budget);
void trace_free(trace_t *trace);

/* Adds a run from elsewhere. Its events index its own spans. Ending it frees the sampler. */
typedef struct sampler sampler_t;
sampler_t *trace_begin_run(trace_t *trace, const profile_span_t *spans, size_t span_count,
                           uint64_t event_count, size_t event_budget);
void trace_add_events(sampler_t *sampler, const uint32_t *events, size_t count);
void trace_end_run(sampler_t *sampler, double weight);

#endif
