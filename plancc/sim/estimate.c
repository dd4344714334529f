#include "plancc/sim/estimate.h"

#include "plancc/sim/replay.h"

enum { SAMPLE_EVENTS = 1 << 22 };

estimate_t estimate_open(profile_t *profile, uint64_t most_exact_events)
{
    const bool is_long = profile->event_count > most_exact_events;
    return (estimate_t){profile, is_long ? trace_sample(&profile, 1, SAMPLE_EVENTS) : NULL};
}

void estimate_close(estimate_t *estimate)
{
    if (estimate->sample)
        trace_free(estimate->sample);
}

void estimate_run(const estimate_t *estimate, const image_t *image, const plan_t *plan,
                  const cost_t *cost, counts_t *counts, double *bound_seconds)
{
    if (estimate->sample)
        replay_sample(image, plan, cost, estimate->sample, counts, bound_seconds);
    else
        replay(image, plan, cost, estimate->profile, counts, bound_seconds);
}
