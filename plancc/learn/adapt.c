#include "plancc/learn/adapt.h"

#include <inttypes.h>
#include <stdio.h>

#include "plancc/sim/replay.h"

/* A loop of n units puts each in a window about window / n times. The paper's come first, and win a
 * tie. */
static const plan_adaptive_t rules[] = {
    {50, 20},    {50, 10},   {50, 4},    {50, 2},    {50, 1},   {200, 40}, {200, 20}, {200, 8},
    {200, 4},    {200, 2},   {200, 1},   {800, 40},  {800, 20}, {800, 8},  {800, 4},  {800, 2},
    {3200, 160}, {3200, 80}, {3200, 40}, {3200, 20}, {3200, 8}, {3200, 4}};

static plan_adaptive_t tune(const image_t *image, const plan_t *plan, const cost_t *cost,
                            profile_t *profile)
{
    counts_t counts[COUNT_OF(rules)] = {0};
    replay_adaptive(image, plan, rules, COUNT_OF(rules), cost, profile, counts, NULL);
    size_t best = 0;
    for (size_t i = 1; i < COUNT_OF(rules); i++)
        if (cost_price(cost, &counts[i]).load_seconds <
            cost_price(cost, &counts[best]).load_seconds)
            best = i;
    printf("%s: adaptive at %u bytes: window %u and threshold %u give %" PRIu64
           " misses, and the paper's %" PRIu64 "\n",
           profile->path, plan->layout.buffer_bytes, rules[best].window, rules[best].threshold,
           counts[best].misses, counts[0].misses);
    return rules[best];
}

void adapt_tune(const job_t *job, const outcome_t *outcome)
{
    plan_file_t *file = outcome->file;
    if (!job->tuning)
        return;
    replay_require_match(outcome->image, job->request.plan_path, job->tuning);
    for (size_t i = 0; i < file->plans.count; i++)
        file->adaptive[i] =
            tune(outcome->image, &file->plans.items[i], &job->request.cost, job->tuning);
}
