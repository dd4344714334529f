/* Each point is what plancc would make of the training run for that size alone, replayed on the
 * scored run, or on a sample of a long one. Sizes double, from a quarter of the plan's until more
 * room cannot help. */
#include "plancc/report/curve.h"

#include <string.h>

#include "common/progress.h"
#include "plancc/job/job.h"
#include "plancc/search/compress.h"
#include "plancc/sim/estimate.h"

enum { HALVINGS = 2, MOST_EXACT_EVENTS = 1 << 25 };

static const double NEGLIGIBLE_SLOWDOWN = 1.02;

/* A plan file from a later release may name a scheme that is not here. */
static const char *scheme_of(const plan_file_t *file)
{
    for (size_t i = 0; i < scheme_count; i++)
        if (strcmp(schemes[i].name, file->scheme) == 0)
            return schemes[i].name;
    return schemes[0].name;
}

static void measure(const report_t *report, const estimate_t *scored, search_t *search,
                    counts_t *counts, double *bound)
{
    image_t *own = search->hot ? compress_search_image(search) : NULL;
    const image_t *image = own ? own : report->image;
    plan_file_t *file = NEW(plan_file_t, 1);
    search->settings = settings_parse(search->scheme->policy, search->scheme->name, NULL);
    if (image->squeeze)
        search->settings.policies = POLICIES_ONE_RING;
    search_plans(search, image, file);
    estimate_run(scored, image, file->plans.items, report->cost, counts, bound);
    plan_free(file);
    if (own)
        image_free(own);
}

static void add_point(curve_t *curve, const report_t *report, const estimate_t *scored,
                      search_t search)
{
    char *heading = memory_format("curve at %u bytes", search.sizes[0]);
    progress_set_heading(heading);
    free(heading);
    curve_point_t point = {.buffer_bytes = search.sizes[0]};
    for (size_t line = 0; line < curve->line_count; line++) {
        search.scheme = scheme_named(curve->schemes[line]);
        search.kind = curve->kinds[line];
        search.compress =
            line == 0 && image_is_compressed(report->image) ? COMPRESS_ON : COMPRESS_OFF;
        measure(report, scored, &search, &point.counts[line],
                line == 0 ? &point.bound_seconds : NULL);
    }
    progress_set_heading(NULL);
    PUSH(curve->points, point);
}

static bool has_room_enough(const report_t *report, const curve_point_t *point)
{
    return point->buffer_bytes >= report->plan->layout.buffer_bytes &&
           (point->counts[0].evictions == 0 ||
            cost_price(report->cost, &point->counts[0]).slowdown <= NEGLIGIBLE_SLOWDOWN);
}

curve_t curve_make(const report_t *report, program_t *program)
{
    const image_units_t kind = report->image->kind;
    program = report->image->squeeze ? NULL : program;
    curve_t curve = {
        .line_count = report->image->squeeze ? 1 : CURVE_LINES,
        .schemes = {scheme_of(report->file), "fifo", "lru"},
        .kinds = {kind, program ? UNITS_FRAGMENT : kind, program ? UNITS_FUNCTION : kind}};
    trace_t *trace = trace_sample(&report->training, 1, search_sample_events(report->effort));
    estimate_t scored = estimate_open(report->scored, MOST_EXACT_EVENTS);
    curve.is_sampled = scored.sample != NULL;
    hot_t *hot = program ? hot_find(program, trace) : NULL;
    search_t search = {.trace = trace,
                       .hot = hot,
                       .cost = report->cost,
                       .effort = report->effort,
                       .sizes = {report->plan->layout.buffer_bytes},
                       .size_count = 1};
    const uint32_t least_bytes = program ? PLAN_MIN_BUFFER_BYTES : job_least_buffer(report->image);
    for (int i = 0; i < HALVINGS && search.sizes[0] % 2 == 0; i++)
        search.sizes[0] /= search.sizes[0] / 2 >= least_bytes ? 2 : 1;
    for (; search.sizes[0] <= PLAN_MAX_BUFFER_BYTES; search.sizes[0] *= 2) {
        if (program) {
            program->favours_speed = search.sizes[0] >= ROOMY_BUFFER_BYTES;
            program->most_buffer_bytes = search.sizes[0];
        }
        add_point(&curve, report, &scored, search);
        if (has_room_enough(report, &curve.points.items[curve.points.count - 1]))
            break;
    }
    if (hot)
        hot_free(hot);
    trace_free(trace);
    estimate_close(&scored);
    return curve;
}
