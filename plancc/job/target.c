/* --target-slowdown. The buffer is doubled until every profile meets the target, and the last step
 * is then halved down to a sixteenth. Each size is planned in earnest and replayed exactly. */
#include "plancc/job/target.h"

#include "common/fail.h"
#include "plancc/sim/replay.h"

enum { STEPS_PER_DOUBLING = 16, LEAST_STEP_BYTES = 64 };

typedef struct {
    const job_t *job;
    outcome_t best;  /* of the last size that met the target */
    double slowdown; /* of the last size tried */
    bool evicted;    /* likewise */
} quest_t;

static bool meets_target(quest_t *quest, uint32_t buffer_bytes)
{
    const request_t *request = &quest->job->request;
    search_t search = request->search;
    search.sizes[0] = buffer_bytes;
    search.size_count = 1;
    outcome_t outcome = job_plan(quest->job, &search);
    quest->slowdown = 0;
    quest->evicted = false;
    for (size_t i = 0; i < request->profile_count; i++) {
        counts_t counts = {0};
        replay(outcome.image, outcome.file->plans.items, &request->cost, quest->job->profiles[i],
               &counts, NULL);
        quest->slowdown = MAX(quest->slowdown, cost_price(&request->cost, &counts).slowdown);
        quest->evicted |= counts.evictions > 0;
    }
    const bool meets = quest->slowdown <= request->target_slowdown;
    outcome_free(quest->job, meets ? &quest->best : &outcome);
    if (meets)
        quest->best = outcome;
    return meets;
}

static _Noreturn void give_up(const quest_t *quest, uint32_t buffer_bytes, const char *cure)
{
    const request_t *request = &quest->job->request;
    fail("%s: a slowdown of %g cannot be met: with %u bytes and the cost model %s it is %.2f; %s",
         request->profile_paths[0], request->target_slowdown, buffer_bytes, request->cost.name,
         quest->slowdown, cure);
}

static outcome_t meet_target(const job_t *job)
{
    const search_t *search = &job->request.search;
    quest_t quest = {.job = job};
    for (size_t i = 0; i < search->size_count; i++)
        if (meets_target(&quest, search->sizes[i]))
            return quest.best;
    if (search->size_count > 0)
        give_up(&quest, search->sizes[search->size_count - 1], "raise the target or --cb");
    uint32_t enough = job->given_image ? job_least_buffer(job->given_image) : PLAN_MIN_BUFFER_BYTES;
    uint32_t too_few = enough;
    while (!meets_target(&quest, enough)) {
        if (!quest.evicted || enough == PLAN_MAX_BUFFER_BYTES)
            give_up(&quest, enough,
                    "no larger buffer helps, so raise the target or use a faster store");
        too_few = enough;
        enough = MIN(2 * enough, PLAN_MAX_BUFFER_BYTES);
    }
    const uint32_t step = MAX(too_few / STEPS_PER_DOUBLING, LEAST_STEP_BYTES);
    while (enough - too_few > step) {
        const uint32_t middle = too_few + (enough - too_few) / 2;
        *(meets_target(&quest, middle) ? &enough : &too_few) = middle;
    }
    return quest.best;
}

outcome_t job_solve(const job_t *job)
{
    return job->request.target_slowdown > 0 ? meet_target(job)
                                            : job_plan(job, &job->request.search);
}
