/* The logs of one image are added up. Each block that it paged then gets its unit's misses, and a
 * block that several images paged gets the mean over all of their logs. */
#include "plancc/learn/field.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "partitioner/load/load.h"
#include "plancc/carry/carry_match.h"
#include "plancc/learn/field_files.h"

enum { TRACE_ROUNDS = 32, TRACE_EVENTS = 1 << 20 };

typedef struct {
    const char *first_path;
    char *program_path;
    image_t *image;
    double *misses; /* of each unit */
    size_t log_count;
    uint64_t total;
} release_t;

struct field {
    VECTOR(const char *) paths;
    VECTOR(release_t) releases;
    u32s_t unseen; /* the addresses of the blocks that no log speaks for, rising */
};

static bool is_new_build(const field_t *field, const image_t *image)
{
    for (size_t i = 0; i < field->releases.count; i++)
        if (memcmp(field->releases.items[i].image->program_hash, image->program_hash,
                   SHA256_BYTES) == 0)
            return false;
    return true;
}

static release_t *release_of(job_t *job, const char *path, const tally_t *log)
{
    field_t *field = job->field;
    for (size_t i = 0; i < field->releases.count; i++)
        if (memcmp(field->releases.items[i].image->hash, log->header.image_hash,
                   TALLY_HASH_BYTES) == 0)
            return &field->releases.items[i];
    char *image_path = field_find_image(&job->request, path, log);
    image_t *image = image_read(image_path);
    char *program_path = field_find_program(&job->request, path, image->program_hash);
    field_keep(path, image_path, image->hash, "img");
    if (is_new_build(field, image))
        field_keep(path, program_path, image->program_hash, "program");
    free(image_path);
    const size_t at = PUSH(field->releases, (release_t){path, program_path, image,
                                                        NEW(double, image->units.count), 0, 0});
    return &field->releases.items[at];
}

static void add_log(job_t *job, const char *path)
{
    const tally_t log = tally_read(path);
    PUSH(job->field->paths, path);
    if (log.counters.count == 0) {
        printf("%s: is blank, as its device had no miss, so it is left out\n", path);
        return;
    }
    release_t *release = release_of(job, path, &log);
    const size_t count = release->image->units.count;
    if (!release->image->squeeze || count == 0 ||
        (count - 1) >> log.header.shift != log.counters.count - 1)
        format_damaged(path, FORMAT_TALLY, "its counters do not suit its image");
    for (size_t unit = 0; unit < count; unit++)
        release->misses[unit] += tally_value(log.counters.items[unit >> log.header.shift]);
    release->log_count++;
    release->total += log.header.misses;
    free(log.counters.items);
}

static void check_request(job_t *job)
{
    request_t *request = &job->request;
    const field_t *field = job->field;
    if (request->profile_count == 0 && request->target_slowdown > 0)
        fail_usage("%s: a device's log does not say how long its work took; give a profile too, or "
                   "leave out --target-slowdown",
                   field->paths.items[0]);
    if (request->profile_count > 0)
        return;
    if (field->releases.count == 0)
        fail(
            "%s: is blank, as its device had no miss or is not packed, so there is nothing to plan "
            "from; keep the plan that is in use",
            field->paths.items[0]);
    if (request->binary_path)
        return;
    for (size_t i = 1; i < field->releases.count; i++)
        if (memcmp(field->releases.items[i].image->program_hash,
                   field->releases.items[0].image->program_hash, SHA256_BYTES) != 0)
            fail_usage("%s and %s are logs of different builds; name the one to plan with --binary",
                       field->releases.items[0].first_path, field->releases.items[i].first_path);
    request->binary_path = field->releases.items[0].program_path;
}

void field_open(job_t *job)
{
    request_t *request = &job->request;
    size_t profiles = 0;
    for (size_t i = 0; i < request->profile_count; i++) {
        char *path = request->profile_paths[i];
        if (!tally_is_one(path)) {
            request->profile_paths[profiles++] = path;
            continue;
        }
        if (!request->has_budget)
            fail_usage("%s: a device's log is for a flash budget; add --flash SIZE", path);
        job->field = job->field ? job->field : NEW(field_t, 1);
        add_log(job, path);
    }
    request->profile_count = profiles;
    if (job->field)
        check_request(job);
    else if (request->logged_path && !request->profiled_path)
        fail_usage("--logged names the image of a device's log, and no file given is one; add a "
                   "log, as the raw bytes of fragrt_log");
}

/* For each block of the release's own program. */
static logged_t *blocks_of(const release_t *release, const program_t *program)
{
    const image_t *image = release->image;
    logged_t *blocks = NEW(logged_t, program->blocks.count);
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        for (size_t at =
                 COUNT_UP_TO(program->blocks, address, piece->address + piece->size_bytes - 1);
             at-- > 0 && program->blocks.items[at].address >= piece->address;) {
            blocks[at].was_paged = true;
            blocks[at].misses = MAX(blocks[at].misses, release->misses[piece->unit]);
        }
    }
    for (size_t i = 0; i < image->squeeze->busy.count; i++) {
        const squeeze_busy_t *busy = &image->squeeze->busy.items[i];
        const uint32_t at = program_block_at(program, busy->address - (uint32_t)program->base);
        if (at != NO_BLOCK)
            blocks[at] = (logged_t){.loads = busy->loads, .runs = busy->runs};
    }
    return blocks;
}

static void report_match(const release_t *release, const match_t *match, const logged_t *old)
{
    double matched = 0;
    double total = 0;
    for (size_t i = 0; i < match->old->blocks.count; i++) {
        const double weight = old[i].misses * match->old->blocks.items[i].size_bytes;
        matched += match->old_known[i] != KNOWN_NOT ? weight : 0;
        total += weight;
    }
    if (matched == 0 && total > 0)
        fail(
            "%s: nothing that missed in %s is in %s; give a build of the same source, with symbols",
            release->first_path, release->program_path, match->new->binary->path);
    printf("  carried over from %s to %s; %.1f%% of the misses matched\n", release->program_path,
           match->new->binary->path, total > 0 ? 100 * matched / total : 100);
}

static void keep_hotter(logged_t *to, const logged_t *from)
{
    to->was_paged |= from->was_paged;
    to->loads = MAX(to->loads, from->loads);
    to->runs = MAX(to->runs, from->runs);
}

/* A new block is taken to be idle only if all that it comes from was. */
static logged_t *carry_blocks(const release_t *release, const program_t *program)
{
    program_t *old = program_load_squeezed(release->program_path, NULL, 0);
    logged_t *old_blocks = blocks_of(release, old);
    uint64_t *runs = NEW(uint64_t, old->blocks.count);
    for (size_t i = 0; i < old->blocks.count; i++)
        runs[i] = 1;
    match_t match = match_blocks(old, runs, program);
    report_match(release, &match, old_blocks);
    logged_t *blocks = NEW(logged_t, program->blocks.count);
    for (const link_t *link = match.links.items; link < match.links.items + match.links.count;
         link++) {
        keep_hotter(&blocks[link->new], &old_blocks[link->old]);
        blocks[link->new].misses = MAX(blocks[link->new].misses, old_blocks[link->old].misses);
    }
    for (const link_t *link = match.links.items; link < match.links.items + match.links.count;
         link++)
        if (!old_blocks[link->old].was_paged && blocks[link->new].misses == 0)
            blocks[link->new].was_paged = false;
    match_free(&match);
    program_free(old);
    free(old_blocks);
    free(runs);
    return blocks;
}

static logged_t *join_releases(const job_t *job)
{
    const program_t *program = job->program;
    logged_t *joined = NEW(logged_t, program->blocks.count);
    double *logs = NEW(double, program->blocks.count);
    for (size_t i = 0; i < job->field->releases.count; i++) {
        const release_t *release = &job->field->releases.items[i];
        const bool is_own =
            memcmp(release->image->program_hash, program->binary->hash, SHA256_BYTES) == 0;
        if (!is_own && !job->request.binary_path)
            fail("%s: is the log of another build than %s; carry it over with --binary %s",
                 release->first_path, job->program_path, job->program_path);
        printf("%s: %" PRIu64 " misses in %zu log%s of one image\n", release->first_path,
               release->total, release->log_count, release->log_count == 1 ? "" : "s");
        logged_t *blocks = is_own ? blocks_of(release, program) : carry_blocks(release, program);
        for (size_t at = 0; at < program->blocks.count; at++) {
            keep_hotter(&joined[at], &blocks[at]);
            joined[at].misses += blocks[at].misses;
            logs[at] += blocks[at].was_paged ? (double)release->log_count : 0;
        }
        free(blocks);
    }
    for (size_t at = 0; at < program->blocks.count; at++)
        joined[at].misses /= MAX(logs[at], 1);
    free(logs);
    return joined;
}

/* A log has no order. In this run a block takes part in as many rounds as it has misses, so units
 * are formed of neighbours that are about as hot, and apart from code that never ran. */
static void add_run(job_t *job, const logged_t *blocks)
{
    const program_t *program = job->program;
    VECTOR(profile_span_t) spans = {0};
    VECTOR(double) counts = {0};
    double most = 0;
    for (size_t i = 0; i < program->blocks.count; i++) {
        const block_t *block = &program->blocks.items[i];
        if (blocks[i].misses == 0)
            continue;
        PUSH(spans, (profile_span_t){program->base + block->address, block->size_bytes,
                                     (uint16_t)(block->size_bytes / 2), block->end != END_FALL});
        PUSH(counts, blocks[i].misses);
        most = MAX(most, blocks[i].misses);
    }
    if (spans.count == 0)
        return;
    const double step = MAX(1, most / TRACE_ROUNDS);
    sampler_t *sampler = trace_begin_run(job->trace, spans.items, spans.count, 0, TRACE_EVENTS);
    for (int round = 0; round < TRACE_ROUNDS; round++)
        for (uint32_t span = 0; span < spans.count; span++)
            if (counts.items[span] > round * step)
                trace_add_events(sampler, &span, 1);
    trace_end_run(sampler, step);
    free(spans.items);
    free(counts.items);
}

void field_apply(job_t *job, budget_t *budget)
{
    if (job->field->releases.count == 0)
        return;
    logged_t *blocks = join_releases(job);
    budget_learn(budget, blocks);
    add_run(job, blocks);
    for (size_t i = 0; i < job->program->blocks.count; i++)
        if (!blocks[i].was_paged && !blocks[i].is_idle)
            PUSH(job->field->unseen, job->program->blocks.items[i].address);
    free(blocks);
}

void field_print(const job_t *job)
{
    uint32_t unseen_bytes = 0;
    for (size_t i = 0; job->field && i < job->program->blocks.count; i++)
        if (squeeze_lists(&job->field->unseen, job->program->blocks.items[i].address))
            unseen_bytes += job->program->blocks.items[i].size_bytes;
    if (unseen_bytes > 0)
        printf("The logs do not show whether %u bytes of the paged code run; a log of this plan "
               "will.\n",
               unseen_bytes);
}

void field_refuse_output(const job_t *job, const char *path)
{
    for (size_t i = 0; job->field && i < job->field->paths.count; i++)
        output_refuse_input(path, job->field->paths.items[i]);
    for (size_t i = 0; job->field && i < job->field->releases.count; i++)
        output_refuse_input(path, job->field->releases.items[i].program_path);
}

void field_close(job_t *job)
{
    field_t *field = job->field;
    if (!field)
        return;
    for (size_t i = 0; i < field->releases.count; i++) {
        image_free(field->releases.items[i].image);
        free(field->releases.items[i].program_path);
        free(field->releases.items[i].misses);
    }
    free(field->releases.items);
    free(field->paths.items);
    free(field->unseen.items);
    free(field);
}
