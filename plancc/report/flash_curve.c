#include "plancc/report/flash_curve.h"

#include <string.h>

#include "common/progress.h"
#include "partitioner/squeeze/squeeze.h"
#include "plancc/job/compressed.h"
#include "plancc/job/flash.h"

enum { MOST_EXACT_EVENTS = 1 << 25 };

/* Of the original flash. A point that is nearer than this to another says nothing new. */
static const double NEAR_SHARE = 0.01;

static flash_point_t point_of(const image_t *image, const plan_t *plan, const cost_t *cost,
                              const estimate_t *runs, size_t run_count)
{
    flash_point_t point = {.flash_bytes = flash_use_of(image).flash_bytes};
    for (size_t i = 0; i < image->pieces.count; i++)
        if (!(image->pieces.items[i].flags & IMAGE_PIECE_COPY))
            point.paged_bytes += image->pieces.items[i].size_bytes;
    for (size_t i = 0; i < run_count; i++)
        estimate_run(&runs[i], image, plan, cost, &point.counts, NULL);
    return point;
}

flash_curve_t flash_curve_begin(const image_t *image, const plan_t *plan, const cost_t *cost,
                                const estimate_t *runs, size_t run_count)
{
    const squeeze_stretch_t *first = image->squeeze->stretches.items;
    const squeeze_stretch_t *last = first + image->squeeze->flash_count - 1;
    flash_curve_t curve = {.original_bytes = last->address + last->old_bytes - first->address};
    PUSH(curve.points, point_of(image, plan, cost, runs, run_count));
    curve.points.items[0].is_own = true;
    return curve;
}

static bool is_new(const flash_curve_t *curve, uint32_t flash_bytes)
{
    for (size_t i = 0; i < curve->points.count; i++) {
        const uint32_t other = curve->points.items[i].flash_bytes;
        if (MAX(other, flash_bytes) - MIN(other, flash_bytes) < NEAR_SHARE * curve->original_bytes)
            return false;
    }
    return true;
}

static int by_flash(const void *a, const void *b)
{
    return COMPARE(((const flash_point_t *)a)->flash_bytes,
                   ((const flash_point_t *)b)->flash_bytes);
}

/* Returns the flash that the plan takes. */
static uint32_t add_point(flash_curve_t *curve, job_t *job, uint32_t flash_bytes, int effort,
                          const estimate_t *runs, size_t run_count)
{
    outcome_t outcome = flash_plan(job, flash_bytes, effort);
    const flash_use_t use = flash_use_of(outcome.image);
    if (use.excess_bytes == 0 && is_new(curve, use.flash_bytes))
        PUSH(curve->points, point_of(outcome.image, outcome.file->plans.items, &job->request.cost,
                                     runs, run_count));
    outcome_free(job, &outcome);
    return use.flash_bytes;
}

void flash_curve_add(flash_curve_t *curve, job_t *job, const uint8_t *percentages, int effort,
                     const estimate_t *runs, size_t run_count)
{
    progress_set_heading("other budgets");
    const uint32_t least_bytes = add_point(curve, job, 0, effort, runs, run_count);
    for (const uint8_t *percentage = percentages; *percentage; percentage++) {
        const uint32_t flash_bytes =
            (uint32_t)((uint64_t)curve->original_bytes * *percentage / 100);
        if (flash_bytes > least_bytes && is_new(curve, flash_bytes))
            add_point(curve, job, flash_bytes, effort, runs, run_count);
    }
    progress_set_heading(NULL);
    SORT(curve->points, by_flash);
}

/* An image has the effects of --resident and --paged on what must be kept, but not their lists. */
static void keep_as_before(program_t *program, const image_t *image)
{
    budget_keep(program, NULL, NULL);
    routine_t *routines = squeeze_of(program)->routines.items;
    for (size_t i = 0; i < image->residents.count; i++) {
        const char *reason = image_name(image, image->residents.items[i].reason);
        if (strcmp(reason, "--resident") == 0)
            routines[program_function_at(program, image->residents.items[i].address)].reason =
                reason;
    }
    for (size_t i = 0; i < image->pieces.count; i++)
        routines[program_function_at(program, image->pieces.items[i].address)].reason = NULL;
}

static void add_other_budgets(flash_curve_t *curve, const report_t *report, program_t *program,
                              const estimate_t *scored)
{
    static const uint8_t percentages[] = {100, 95, 90, 80, 70, 60, 50, 40, 0};
    profile_t *training = report->training;
    job_t job = {.request = {.cost = *report->cost, .has_budget = true, .profile_count = 1},
                 .profiles = &training,
                 .program_path = program->binary->path,
                 .program = program,
                 .trace = trace_sample(&training, 1, search_sample_events(report->effort))};
    keep_as_before(program, report->image);
    job.hot = hot_find(program, job.trace);
    job.request.search = (search_t){
        .trace = job.trace,
        .hot = job.hot,
        .cost = &job.request.cost,
        .scheme = scheme_named("best"),
        .settings = {.policies = POLICIES_ONE_RING},
        .kind = image_is_squeezed_with(report->image, SQUEEZE_EXTRA_INNER) ? UNITS_FUNCTION
                                                                           : UNITS_GROUPED,
        .sizes = {report->plan->layout.buffer_bytes},
        .size_count = 1,
        .most_unit_bytes = flash_most_unit_bytes(program)};
    job.request.extras = report->image->squeeze->extras;
    compressed_prepare(&job);
    flash_curve_add(curve, &job, percentages, report->effort, scored, 1);
    budget_free(job.budget);
    hot_free(job.hot);
    trace_free(job.trace);
}

flash_curve_t flash_curve_make(const report_t *report, program_t *program)
{
    estimate_t scored = estimate_open(report->scored, MOST_EXACT_EVENTS);
    flash_curve_t curve = flash_curve_begin(report->image, report->plan, report->cost, &scored, 1);
    if (program)
        add_other_budgets(&curve, report, program, &scored);
    estimate_close(&scored);
    return curve;
}
