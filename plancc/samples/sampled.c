/* The samples are put on blocks (place.c), completed to a flow (flow.c) and walked (walk.c). The
 * walk is written out as an ordinary profile, so all that follows needs no special case. */
#include "plancc/samples/sampled.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "common/fail.h"
#include "common/input.h"
#include "common/warn.h"
#include "formats/profile/profile_memory.h"
#include "formats/profile/samples_file.h"
#include "partitioner/load/isas.h"
#include "partitioner/load/load.h"
#include "plancc/carry/carry_program.h"
#include "plancc/learn/field_files.h"
#include "plancc/samples/walk.h"

enum { FEW_SAMPLES = 1000, MOST_SWEEPS = 8 };

/* Once paging takes this share of the time, the estimate of the paged code counts in full. */
static const double TRUSTED_SHARE = 0.3;
static const double LEAST_TRUST = 1e-4;

/* A build that the samples may be of. */
typedef struct {
    const char *path; /* as the user named it */
    char *original_path;
    packed_t *packed;
    program_t *program;
    placing_t placing;
} build_t;

static bool is_firmware(const char *path)
{
    binary_t *binary = binary_open_segments(path);
    const bool is_it = format_isa_is_firmware(isa_of(binary)->id);
    binary_close(binary);
    return is_it;
}

static build_t try_build(const samples_t *samples, const request_t *request, const char *path)
{
    if (!is_firmware(path))
        fail("%s: is not a profile, and samples are only for firmware; profile %s with fragprof",
             samples->path, path);
    build_t build = {.path = path, .packed = packed_read(path)};
    if (build.packed && path == request->binary_path)
        fail("%s: is packed; name it with --profiled, and the firmware as it was linked with "
             "--binary",
             path);
    build.original_path =
        build.packed ? field_look_for(request, samples->path, ELFMAG, build.packed->program_id,
                                      sizeof build.packed->program_id)
                     : memory_format("%s", path);
    if (!build.original_path)
        fail("%s: was packed from another build than %s; put that build beside %s, or name it with "
             "--logged",
             path, request->binary_path, samples->path);
    build.program = build.packed || (request->has_budget && path == request->binary_path)
                        ? program_load_squeezed(build.original_path, NULL, 0)
                        : program_load(build.original_path, NULL, 0);
    build.placing = placing_new(samples, build.program, build.packed);
    return build;
}

static void build_free(build_t *build)
{
    placing_free(&build->placing);
    program_free(build->program);
    packed_free(build->packed);
    free(build->original_path);
}

/* Other files may be why --profiled is given, so the new build is tried too. */
static build_t find_build(const samples_t *samples, const request_t *request)
{
    build_t build = try_build(
        samples, request, request->profiled_path ? request->profiled_path : request->binary_path);
    if (request->profiled_path && build.placing.misfits + build.placing.strays > 0) {
        build_t other = try_build(samples, request, request->binary_path);
        const bool is_better =
            other.placing.hits > build.placing.hits && placing_fits(&other.placing);
        build_free(is_better ? &build : &other);
        build = is_better ? other : build;
    }
    const placing_t *placing = &build.placing;
    if (!placing_fits(placing))
        fail("%s: is not of %s, where %zu of its %zu addresses are not at an instruction; name the "
             "file that ran with %s",
             samples->path, build.path, placing->misfits + placing->strays, samples->buckets.count,
             request->plan_path ? "--profiled" : "--binary");
    if (placing->cells.count == 0)
        fail("%s: has no sample of code that could be paged; take them while the firmware is at "
             "work",
             samples->path);
    return build;
}

static void describe(const samples_t *samples, const build_t *build, FILE *report)
{
    static const char *const kinds[] = {
        [SAMPLES_GMON] = "a histogram", [SAMPLES_SWO] = "SWO packets", [SAMPLES_TEXT] = "text"};
    const placing_t *placing = &build->placing;
    fprintf(report, "%s: %" PRIu64 " samples of %s, from %s", samples->path, samples->total,
            build->path, kinds[samples->kind]);
    if (build->packed)
        fprintf(report, "; %.1f%% in paging",
                100.0 * (double)placing->paging / (double)samples->total);
    if (samples->asleep)
        fprintf(report, "; %" PRIu64 " more asleep", samples->asleep);
    if (samples->skipped)
        fprintf(report, "; %" PRIu64 " other %s skipped", samples->skipped,
                samples->kind == SAMPLES_TEXT ? "lines" : "bytes");
    fputc('\n', report);
    if (2 * placing->blurred > samples->total)
        warn_that(
            "%s: its buckets span many functions, so the plan may be slow and the build cannot "
            "be checked; give OpenOCD's profile command the start and end of the flash",
            samples->path);
    else if (samples->total < FEW_SAMPLES)
        warn_that("%s: has under %d samples, so the plan may be slow; take 10000 or more",
                  samples->path, FEW_SAMPLES);
}

/* The plan that ran may have known more than the samples do, and they are vague about paged code.
 * So all that it kept is made to look used, and leaves flash only for code that is clearly hotter.
 * The less time went on paging, the less there is to gain, and the clearer that has to be. */
static void favour_kept(u32s_t *run, const build_t *build, double paging_share)
{
    const placing_t *placing = &build->placing;
    const int sweeps = (int)ceil(1 / MAX(paging_share, 1.0 / MOST_SWEEPS));
    for (int sweep = 0; sweep < sweeps; sweep++)
        for (uint32_t i = 0; i < build->program->blocks.count; i++)
            if (!placing->was_paged[i])
                PUSH(*run, i);
}

/* Units suit only the build and the buffer that they were formed for. */
static void find_earlier(request_t *request, const char *path, const build_t *build,
                         double paging_share)
{
    const packed_t *packed = build->packed;
    search_t *search = &request->search;
    if (!request->has_budget || search->size_count == 0 ||
        search->sizes[0] != packed->buffer_bytes ||
        !carry_file_has_hash(request->binary_path, build->program->binary->hash))
        return;
    const double trust = MIN(MAX(pow(paging_share / TRUSTED_SHARE, 2), LEAST_TRUST), 1);
    search->earlier_share = MAX(search->earlier_share, trust);
    if (search->earlier)
        return;
    char *found = field_look_for(request, path, FORMAT_IMAGE_MAGIC, packed->image_id,
                                 sizeof packed->image_id);
    if (!found) {
        warn_that("%s: its image is not beside %s or the plan, so units are formed anew and may be "
                  "slower; name it with --logged",
                  build->path, path);
        return;
    }
    search->earlier = image_read(found);
    field_keep(path, found, search->earlier->hash, "img");
    free(found);
}

static profile_t *write_run(const char *path, const build_t *build, u32s_t *run)
{
    const program_t *program = build->program;
    profile_memory_t made = profile_memory_new(path, program->blocks.count);
    uint32_t *handles = NEW(uint32_t, program->blocks.count); /* plus 1 */
    profile_encoder_begin(made.encoder, program->isa->id, build->original_path,
                          program->binary->hash);
    for (size_t i = 0; i < run->count; i++) {
        const uint32_t at = run->items[i];
        const block_t *block = &program->blocks.items[at];
        if (!handles[at])
            handles[at] =
                1 + profile_encoder_span(made.encoder,
                                         (profile_span_t){program->base + block->address,
                                                          block->size_bytes,
                                                          (uint16_t)build->placing.instructions[at],
                                                          block->end != END_FALL});
        if (!handles[at])
            fail("%s: too much of %s runs to make a run of it; profile it", path, build->path);
        run->items[i] = handles[at] - 1;
    }
    profile_encoder_run(made.encoder, run->items, run->count);
    free(handles);
    profile_t *profile = profile_memory_open(&made);
    profile->is_sampled = true;
    return profile;
}

/* For firmware, the error of profile_open would not name all that the file could have been. */
static void refuse_unknown(const char *path, const request_t *request)
{
    uint8_t start[FORMAT_MAGIC_BYTES];
    const size_t size_bytes = input_peek(path, start, sizeof start);
    if (size_bytes > 0 && format_kind_of(start, size_bytes) == FORMAT_UNKNOWN &&
        request->binary_path && is_firmware(request->binary_path))
        fail("%s: is not a profile, a log or samples; give a file from fragrec, a gmon.out, SWO "
             "packets with PC sampling on, or plain text with an address on each line",
             path);
}

profile_t *sampled_open(const char *path, request_t *request, FILE *report)
{
    const samples_kind_t kind = samples_kind_of(path);
    if (kind == SAMPLES_UNKNOWN) {
        refuse_unknown(path, request);
        return profile_open(path);
    }
    const samples_t samples = samples_read(path, kind);
    if (!request->binary_path)
        fail(
            "%s: is not a profile but samples, which do not name their firmware; add --binary FILE",
            path);
    build_t build = find_build(&samples, request);
    describe(&samples, &build, report);
    flow_t flow = flow_fit(build.program, &build.placing);
    u32s_t run = walk_flow(build.program, &build.placing, &flow);
    if (build.packed) {
        const double paging_share = (double)build.placing.paging / (double)samples.total;
        favour_kept(&run, &build, paging_share);
        find_earlier(request, path, &build, paging_share);
    }
    profile_t *profile = write_run(path, &build, &run);
    free(run.items);
    flow_free(&flow);
    build_free(&build);
    free(samples.buckets.items);
    return profile;
}
