/* A log is filled out to a run (hits.c, unfold.c) that joins the profiles in the search. That run
 * is partly a guess, while the served plan is known to work. So a change must promise a clear gain.
 */
#include "plancc/learn/logs.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "common/fail.h"
#include "formats/image/image_firmware.h"
#include "plancc/job/target.h"
#include "plancc/learn/unfold.h"
#include "plancc/sim/hits.h"
#include "plancc/sim/replay.h"

static const double LEAST_GAIN = 0.95;

/* A log cannot show how often a tight loop went round, and so what too small a ring would cost. */
static const double LEAST_RING_SHARE = 0.25;

/* Anything but a regular file could not be read twice. */
static bool is_miss_log(const char *path)
{
    struct stat status;
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rb") : NULL;
    if (!file)
        return false;
    uint8_t magic[FORMAT_MAGIC_BYTES];
    const size_t size_bytes = fread(magic, 1, sizeof magic, file);
    fclose(file);
    return format_kind_of(magic, size_bytes) == FORMAT_MISSES;
}

void logs_find(request_t *request)
{
    char **paths = request->profile_paths;
    size_t profiles = 0;
    for (size_t i = 0; i < request->profile_count; i++) {
        char *path = paths[i];
        if (is_miss_log(path))
            continue;
        memmove(paths + profiles + 1, paths + profiles, (i - profiles) * sizeof path);
        paths[profiles++] = path;
    }
    request->log_paths = paths + profiles;
    request->log_count = request->profile_count - profiles;
    request->profile_count = profiles;
    if (profiles == 0 && request->log_count > 0)
        fail("%s: a miss log does not show the code that stayed in the buffer; give a profile too",
             paths[0]);
    if (request->log_count > 0 && !request->image_path && !request->served_path)
        fail("%s: a miss log names the units of one image; add --image with the one that was "
             "served, or --served with its plan",
             request->log_paths[0]);
}

/* With only the image, the served plan is taken to be what the profiles alone give. */
static void find_served(job_t *job)
{
    const request_t *request = &job->request;
    if (!request->served_path) {
        job->served = job_solve(job);
        job->served_image_path = memory_format("%s", request->image_path);
        return;
    }
    job->served.file = plan_read(request->served_path);
    job->served.image = plan_read_image(job->served.file, request->served_path, request->image_path,
                                        &job->served_image_path);
    for (size_t i = 0; i < request->profile_count; i++)
        replay_require_match(job->served.image, job->served_image_path, job->profiles[i]);
    if (job->carried_count > 0)
        fail("%s: was served for another build than %s; plan that build without its miss logs",
             request->served_path, job->program_path);
}

/* A client holds one policy, so a plan with another would not reach it. And victims cost most in
 * tight loops, which a log hides. */
static void keep_policy(const job_t *job, search_t *search)
{
    for (size_t i = 0; i < job->served.file->plans.count; i++)
        if (job->served.file->plans.items[i].layout.policy != PLAN_POLICY_FIFO)
            return;
    if (search->settings.policies == POLICIES_AUTO)
        search->settings.policies = POLICIES_FIFO;
}

void logs_add(job_t *job)
{
    request_t *request = &job->request;
    if (request->log_count == 0 && request->served_path)
        fail_usage("--served is the plan of a miss log; add a log beside the profiles");
    if (request->log_count == 0)
        return;
    find_served(job);
    const image_t *image = job->served.image;
    for (size_t i = 0; i < request->log_count; i++) {
        misses_t log = misses_read(request->log_paths[i]);
        if (memcmp(log.image_hash, image->hash, SHA256_BYTES) != 0 ||
            log.unit_count != image->units.count)
            fail("%s: is the log of another image than %s; give the log whose name starts that "
                 "image's SHA-256",
                 request->log_paths[i], job->served_image_path);
        u32s_t entries = hits_fill_in(&log, image, job->served.file);
        unfold_run(job->trace, &entries, image, job->program,
                   search_sample_events(request->search.effort) / request->log_count + 1);
        free(entries.items);
        misses_free(&log);
    }
    request->search.settings.least_ring_share = LEAST_RING_SHARE;
    keep_policy(job, &request->search);
}

/* The served plan for the same buffer, or NULL. */
static const plan_t *served_like(const job_t *job, const plan_t *plan)
{
    const plan_file_t *file = job->served.file;
    for (size_t i = 0; i < file->plans.count; i++)
        if (file->plans.items[i].layout.buffer_bytes == plan->layout.buffer_bytes)
            return &file->plans.items[i];
    return NULL;
}

static double seconds_of(const job_t *job, const image_t *image, const plan_t *plan)
{
    workload_t *workload = workload_new(image, job->trace, &job->request.cost);
    const double seconds = workload_score(workload, plan, INFINITY, NULL);
    workload_free(workload);
    return seconds;
}

static double ratio_of(const job_t *job, const image_t *image, const plan_t *plan,
                       const plan_t *rival, double ballast_seconds)
{
    const double rival_seconds = seconds_of(job, job->served.image, rival) + ballast_seconds;
    return rival_seconds > 0 ? (seconds_of(job, image, plan) + ballast_seconds) / rival_seconds : 1;
}

/* Of a plan against one for the served image, with the ballast. */
static double weighed_ratio(const job_t *job, const image_t *image, const plan_t *plan,
                            const plan_t *rival)
{
    return ratio_of(job, image, plan, rival,
                    scheme_ballast(&job->request.cost, plan->layout.buffer_bytes));
}

static bool suits_client(const plan_t *plan, const plan_t *served)
{
    return plan->layout.policy == served->layout.policy &&
           plan->layout.table_bytes <= served->layout.table_bytes;
}

/* Whether the command could have asked for the served plan. */
static bool may_keep_plan(const job_t *job, const plan_t *served)
{
    const search_t *search = &job->request.search;
    const settings_t *settings = &search->settings;
    if (job->request.served_path && strcmp(job->served.file->scheme, search->scheme->name) != 0)
        return false;
    for (int i = 0; i < PLAN_PARAMETERS; i++)
        if (settings->is_fixed[i] && settings->values[i] != served->layout.parameters[i])
            return false;
    return settings->policies != POLICIES_FIFO || served->layout.policy == PLAN_POLICY_FIFO;
}

/* The file is for the served image. */
static void keep_better_plans(const job_t *job, plan_file_t *file)
{
    const bool may_repack = job->request.search.settings.policies == POLICIES_ANY;
    for (plan_t *plan = file->plans.items; plan < file->plans.items + file->plans.count; plan++) {
        const plan_t *served = served_like(job, plan);
        if (!served || !may_keep_plan(job, served) ||
            ((may_repack || suits_client(plan, served)) &&
             weighed_ratio(job, job->served.image, plan, served) < LEAST_GAIN))
            continue;
        plan->layout = served->layout;
        memcpy(plan->blueprints, served->blueprints, file->unit_count);
    }
}

static size_t count_named(const image_t *image)
{
    const u32s_t named = image_named_functions(image);
    free(named.items);
    return named.count;
}

/* Whether the command could have asked for the served image in place of this one. */
static bool may_keep_image(const job_t *job, const image_t *image)
{
    const request_t *request = &job->request;
    const image_t *served = job->served.image;
    const compress_t compress = image_is_compressed(served) ? COMPRESS_ON : COMPRESS_OFF;
    return served->kind == image->kind && job_least_buffer(served) <= request->search.sizes[0] &&
           (request->search.compress == COMPRESS_AUTO || request->search.compress == compress) &&
           (!request->resident_names || count_named(served) == count_named(image));
}

static void keep_better_image(const job_t *job, outcome_t *outcome)
{
    const search_t *search = &job->request.search;
    outcome_t kept = outcome_plan(job->served.image, search);
    keep_better_plans(job, kept.file);
    double logs = 0;
    for (size_t i = 0; i < search->size_count; i++)
        logs += log(weighed_ratio(job, outcome->image, &outcome->file->plans.items[i],
                                  &kept.file->plans.items[i]));
    const bool gains = exp(logs / (double)search->size_count) < LEAST_GAIN;
    outcome_free(job, gains ? &kept : outcome);
    if (!gains)
        *outcome = kept;
}

void logs_keep_gains(const job_t *job, outcome_t *outcome)
{
    if (job->request.log_count == 0 || job->request.target_slowdown > 0)
        return;
    if (job->given_image)
        keep_better_plans(job, outcome->file);
    else if (may_keep_image(job, outcome->image))
        keep_better_image(job, outcome);
}

static void print_gain(const job_t *job, const outcome_t *outcome, const plan_t *plan,
                       const plan_t *served)
{
    const bool has_same_image = !outcome_owns_image(job, outcome);
    const char *rival = job->request.served_path ? "the served plan" : "the profiles' own plan";
    printf("With the logs, at %u bytes, ", plan->layout.buffer_bytes);
    if (has_same_image && memcmp(&plan->layout, &served->layout, sizeof plan->layout) == 0 &&
        memcmp(plan->blueprints, served->blueprints, outcome->file->unit_count) == 0) {
        printf("nothing is clearly better than %s, so it stays.\n", rival);
        return;
    }
    printf("this takes an estimated %.2f of the time of %s.\n",
           ratio_of(job, outcome->image, plan, served, 0), rival);
    if (!has_same_image || !suits_client(plan, served))
        printf("It has another %s, so clients must be packed again.\n",
               has_same_image ? "policy" : "image");
}

void logs_print(const job_t *job, const outcome_t *outcome)
{
    for (size_t i = 0; job->request.log_count > 0 && i < outcome->file->plans.count; i++) {
        const plan_t *plan = &outcome->file->plans.items[i];
        if (served_like(job, plan))
            print_gain(job, outcome, plan, served_like(job, plan));
    }
}
