/* A miss log is a run with its hits left out. Each miss stands for the start of its unit, and
 * counts once. So the log shows what the last plan did badly, and the profiles what it did well. */
#include "plancc/adapt.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "common/fail.h"
#include "formats/misses.h"
#include "plancc/replay.h"
#include "server/adaptive.h"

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

void adapt_find_logs(request_t *request)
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
    if (request->log_count > 0 && !request->image_path)
        fail(
            "%s: a miss log names the units of one image; add --image with the one that was served",
            request->log_paths[0]);
}

/* For each unit, a span of the first of its own code. */
static uint32_t *add_spans(trace_t *trace, const image_t *image)
{
    uint32_t *span_of = NEW(uint32_t, image->units.count);
    memset(span_of, 0xff, image->units.count * sizeof *span_of);
    const size_t old_count = trace->spans.count;
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        if ((piece->flags & IMAGE_PIECE_COPY) || span_of[piece->unit] != UINT32_MAX)
            continue;
        span_of[piece->unit] = (uint32_t)trace->spans.count;
        PUSH(trace->spans,
             (profile_span_t){image->base + piece->address, piece->size_bytes, 1, true});
    }
    double *runs = NEW(double, trace->spans.count);
    memcpy(runs, trace->span_runs, old_count * sizeof *runs);
    free(trace->span_runs);
    trace->span_runs = runs;
    return span_of;
}

/* A unit that missed only once in a run may have run once or all the time, and is left out. */
static void add_run(trace_t *trace, const uint32_t *units, size_t count, const uint32_t *span_of,
                    uint32_t *misses)
{
    const size_t start = trace->events.count;
    for (size_t i = 0; i < count; i++)
        misses[units[i]]++;
    for (size_t i = 0; i < count; i++) {
        const uint32_t span = span_of[units[i]];
        if (misses[units[i]] > 1 && span != UINT32_MAX) {
            PUSH(trace->events, span);
            trace->span_runs[span]++;
        }
    }
    for (size_t i = 0; i < count; i++)
        misses[units[i]] = 0;
    if (trace->events.count > start)
        PUSH(trace->windows, (window_t){(uint32_t)trace->events.count, 1, true});
}

static void add_log(trace_t *trace, const misses_t *log, const uint32_t *span_of)
{
    uint32_t *misses = NEW(uint32_t, log->unit_count);
    for (size_t run = 0, start = 0; run < log->run_ends.count; start = log->run_ends.items[run++])
        add_run(trace, log->units.items + start, log->run_ends.items[run] - start, span_of, misses);
    free(misses);
}

void adapt_add_logs(const job_t *job)
{
    const request_t *request = &job->request;
    if (request->log_count == 0)
        return;
    const image_t *image = job->given_image;
    uint32_t *span_of = add_spans(job->trace, image);
    for (size_t i = 0; i < request->log_count; i++) {
        misses_t log = misses_read(request->log_paths[i]);
        if (memcmp(log.image_hash, image->hash, SHA256_BYTES) != 0 ||
            log.unit_count != image->units.count)
            fail("%s: is the log of another image than %s; give the log whose name starts that "
                 "image's SHA-256",
                 request->log_paths[i], request->image_path);
        add_log(job->trace, &log, span_of);
        misses_free(&log);
    }
    free(span_of);
}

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
