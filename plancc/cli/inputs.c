#include "plancc/cli/inputs.h"

#include <string.h>
#include <unistd.h>

#include "common/fail.h"
#include "formats/image/store_layout.h"
#include "partitioner/isa.h"
#include "partitioner/load/isas.h"
#include "partitioner/load/load.h"
#include "partitioner/squeeze/locks.h"
#include "plancc/carry/carry.h"
#include "plancc/carry/carry_program.h"
#include "plancc/cli/request.h"
#include "plancc/job/compressed.h"
#include "plancc/job/flash.h"
#include "plancc/learn/field.h"
#include "plancc/learn/logs.h"
#include "plancc/samples/sampled.h"
#include "plancc/sim/firmware.h"
#include "plancc/sim/replay.h"

static void open_image(job_t *job)
{
    request_t *request = &job->request;
    search_t *search = &request->search;
    job->given_image = image_read(request->image_path);
    for (size_t i = 0; i < request->profile_count; i++)
        replay_require_match(job->given_image, request->image_path, job->profiles[i]);
    if (search->kind != UNITS_KIND_COUNT && search->kind != job->given_image->kind)
        fail("%s: has %s units, not %s; leave out --units or --image", request->image_path,
             image_units_names[job->given_image->kind], image_units_names[search->kind]);
    search->kind = job->given_image->kind;
    if (job->given_image->squeeze)
        fail("%s: was made for a flash budget, together with its plan; leave out --image, and give "
             "--flash",
             request->image_path);
    const bool is_compressed = image_is_compressed(job->given_image);
    if (request->compress != COMPRESS_AUTO && is_compressed != (request->compress == COMPRESS_ON))
        fail("%s: is %scompressed; leave out --image, or run fragpart with --compress %s",
             request->image_path, is_compressed ? "" : "not ", is_compressed ? "off" : "on");
    const uint32_t least_bytes = job_least_buffer(job->given_image);
    if (search->size_count > 0 && search->sizes[0] < least_bytes)
        fail("%s: its largest unit needs a buffer of %u bytes; raise --cb, or run fragpart with "
             "this "
             "--cb",
             request->image_path, least_bytes);
}

static void open_squeezed(job_t *job, size_t own_count)
{
    request_t *request = &job->request;
    job->program = program_load_squeezed(job->program_path, job->profiles, own_count);
    budget_keep(job->program, request->resident_names, request->paged_names);
    locks_keep(job->program, request->locked_names, job->profiles, own_count);
    budget_warn(job->program);
    request->search.most_unit_bytes = flash_most_unit_bytes(job->program);
    compressed_prepare(job);
    if (request->extras & SQUEEZE_EXTRA_KEY)
        request->search.most_unit_bytes = STORE_MAX_SEALED_BYTES - STORE_TAG_BYTES;
}

static void open_program(job_t *job)
{
    request_t *request = &job->request;
    const char *path = request->binary_path ? request->binary_path : job->profiles[0]->program_path;
    if (!request->binary_path && access(path, F_OK) != 0)
        fail("%s: records %s, which is gone; say where it is with --binary", job->profiles[0]->path,
             path);
    job->program_path = path;
    const size_t own_count = carry_sort_profiles(job->profiles, request->profile_count, path,
                                                 request->binary_path != NULL);
    job->carried_count = request->profile_count - own_count;
    if (own_count > 0 && request->search.earlier) { /* a full profile forms better units */
        image_free(request->search.earlier);
        request->search.earlier = NULL;
    }
    if (!request->plan_path && job->carried_count == 0)
        return;
    if (!request->has_budget && request->plan_path && isa_needs_budget(path))
        request_set_flash(request, "min");
    if (request->has_budget)
        open_squeezed(job, own_count);
    else
        job->program =
            program_load_keeping(path, job->profiles, own_count, request->resident_names, NULL);
    for (size_t i = 0; i < request->search.size_count; i++)
        job->program->most_buffer_bytes = request->search.sizes[i];
    job->program->favours_speed =
        request->search.size_count > 0 && request->search.sizes[0] >= ROOMY_BUFFER_BYTES;
    for (size_t i = own_count; i < request->profile_count; i++)
        job->profiles[i] = carry_profile(job->profiles[i], request->profiled_path, job->program);
    if (request->search.kind == UNITS_KIND_COUNT)
        request->search.kind = request->search.scheme->units;
    /* The decoder takes a small device's flash, so a guess at its store is not reason enough. */
    if (request->search.compress == COMPRESS_AUTO && !request->cost_option &&
        !job->program->isa->has_room_to_spare)
        request->search.compress = COMPRESS_OFF;
}

static void fit_to_firmware(job_t *job)
{
    request_t *request = &job->request;
    if (job->given_image)
        firmware_fit_to_image(&request->cost, job->given_image);
    else if (job->program)
        firmware_fit_to_program(&request->cost, job->program);
    for (size_t i = 0; i < request->profile_count; i++) {
        profile_t *profile = job->profiles[i];
        firmware_mark_run(profile,
                          job->program_path               ? job->program_path
                          : carry_locate_program(profile) ? profile->program_path
                                                          : NULL,
                          request->idle_names);
    }
}

void job_open(job_t *job)
{
    request_t *request = &job->request;
    field_open(job);
    logs_find(request);
    job->profiles = NEW(profile_t *, request->profile_count);
    for (size_t i = 0; i < request->profile_count; i++) {
        job->profiles[i] = sampled_open(request->profile_paths[i], request, stdout);
        carry_locate_program(job->profiles[i]);
    }
    job->tuning = request->tuning_path ? profile_open(request->tuning_path) : NULL;
    if (request->image_path)
        open_image(job);
    else
        open_program(job);
    fit_to_firmware(job);
    job->trace = trace_sample(job->profiles, request->profile_count,
                              search_sample_events(request->search.effort));
    request->search.trace = job->trace;
    logs_add(job);
    if (job->program)
        job->hot = job->carried_count == request->profile_count
                       ? carry_find_hot(job->program, job->trace)
                       : hot_find(job->program, job->trace);
    request->search.hot = job->hot;
    if (job->field)
        field_apply(job, flash_budget(job));
}

void job_close(job_t *job)
{
    if (job->served.image != job->given_image && job->served.image)
        image_free(job->served.image);
    plan_free(job->served.file);
    free(job->served_image_path);
    if (job->budget)
        budget_free(job->budget);
    if (job->program) {
        hot_free(job->hot);
        program_free(job->program);
    } else if (job->given_image) {
        image_free(job->given_image);
    }
    if (job->request.search.earlier)
        image_free(job->request.search.earlier);
    trace_free(job->trace);
    field_close(job);
    for (size_t i = 0; i < job->request.profile_count; i++)
        profile_close(job->profiles[i]);
    if (job->tuning)
        profile_close(job->tuning);
    free(job->profiles);
    free((char *)job->request.resident_names);
    free((char *)job->request.paged_names);
    free((char *)job->request.why_names);
    free((char *)job->request.idle_names);
    free((char *)job->request.locked_names);
}
