/* plancc: from profiles to an image and a plan, and a summary of what the plan gains. */
#include <libgen.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "packer/targets.h"
#include "partitioner/group/assemble.h"
#include "plancc/carry/carry_program.h"
#include "plancc/cli/inputs.h"
#include "plancc/cli/request.h"
#include "plancc/job/flash.h"
#include "plancc/job/target.h"
#include "plancc/learn/adapt.h"
#include "plancc/learn/field.h"
#include "plancc/learn/logs.h"
#include "plancc/learn/serving.h"
#include "plancc/placement/placement.h"
#include "plancc/report/flash_summary.h"
#include "plancc/report/summary.h"
#include "plancc/search/compress.h"
#include "plancc/sim/estimate.h"

/* Replaying a longer run for the summary would take more time than planning it. */
enum { MOST_EXACT_EVENTS = 1 << 27 };

static void check_output(const job_t *job, const char *path)
{
    const request_t *request = &job->request;
    for (size_t i = 0; i < request->profile_count; i++) {
        output_refuse_input(path, request->profile_paths[i]);
        output_refuse_input(path, job->profiles[i]->program_path);
    }
    for (size_t i = 0; i < request->log_count; i++)
        output_refuse_input(path, request->log_paths[i]);
    field_refuse_output(job, path);
    if (request->served_path) {
        output_refuse_input(path, request->served_path);
        output_refuse_input(path, job->served_image_path);
    }
    if (request->tuning_path)
        output_refuse_input(path, request->tuning_path);
    if (request->binary_path)
        output_refuse_input(path, request->binary_path);
    if (request->map_path)
        output_refuse_input(path, request->map_path);
    if (request->image_path)
        output_refuse_input(path, request->image_path);
    if (request->cost_option)
        output_refuse_input(path, request->cost_option);
    output_check(path);
}

/* How the plan's folder reaches the image, so that the two can be moved together. */
static char *path_from_plan(const char *plan_path, const char *image_path)
{
    char *copy = memory_format("%s", plan_path);
    char *folder = realpath(dirname(copy), NULL);
    char *image = realpath(image_path, NULL);
    if (!folder || !image)
        fail("%s: cannot tell where it is from %s; use a regular file", image_path, plan_path);
    char *from = memory_format("%s/", strcmp(folder, "/") == 0 ? "" : folder);
    size_t shared = 0;
    for (size_t i = 0; from[i] && from[i] == image[i]; i++)
        shared = from[i] == '/' ? i + 1 : shared;
    bytes_t path = {0};
    for (const char *c = from + shared; *c; c++)
        if (*c == '/')
            bytes_append(&path, "../", 3);
    bytes_append(&path, image + shared, strlen(image + shared) + 1);
    free(copy);
    free(folder);
    free(image);
    free(from);
    return (char *)path.items;
}

static void stage(const char *path, bytes_t bytes)
{
    output_stage(path, bytes.items, bytes.count, false);
    free(bytes.items);
}

static void stage_outputs(const job_t *job, const outcome_t *outcome, const char *image_path)
{
    const request_t *request = &job->request;
    plan_file_t *file = outcome->file;
    if (outcome_owns_image(job, outcome)) {
        assemble_names(outcome->image, job->program);
        stage(image_path, image_encode(outcome->image));
        serving_warn(image_path, outcome->image);
    } else {
        file->image_path = path_from_plan(request->plan_path, image_path);
    }
    memcpy(file->image_hash, outcome->image->hash, SHA256_BYTES);
    file->scheme = memory_format("%s", request->search.scheme->name);
    file->cost = cost_describe(&request->cost);
    stage(request->plan_path, plan_encode(file));
}

static counts_t score(const job_t *job, const estimate_t *runs, const image_t *image,
                      const plan_t *plan)
{
    counts_t counts = {0};
    for (size_t i = 0; i < job->request.profile_count; i++)
        estimate_run(&runs[i], image, plan, &job->request.cost, &counts, NULL);
    return counts;
}

/* The baseline is the paper's: one FIFO buffer of fragments, or of a given image's units. */
static void print_baseline(const job_t *job, const estimate_t *runs, const plan_t *plan)
{
    search_t fifo = job->request.search;
    fifo.scheme = scheme_named("fifo");
    fifo.kind = UNITS_FRAGMENT;
    fifo.effort = 0;
    fifo.compress = COMPRESS_OFF;
    fifo.sizes[0] = plan->layout.buffer_bytes;
    fifo.size_count = 1;
    outcome_t baseline = job_plan(job, &fifo);
    const counts_t counts = score(job, runs, baseline.image, baseline.file->plans.items);
    summary_print_row(job->program ? "FIFO of fragments" : "FIFO", &job->request.cost, &counts);
    outcome_free(job, &baseline);
}

static void print_summary(job_t *job, const outcome_t *outcome, const char *image_path)
{
    const request_t *request = &job->request;
    const plan_file_t *file = outcome->file;
    printf("%s: scheme %s for %u %s units in %s, cost model %s\n", request->plan_path, file->scheme,
           file->unit_count, image_units_names[outcome->image->kind], image_path,
           request->cost.name);
    compress_print(outcome->image);
    if (request->has_budget)
        flash_summary_print(job, outcome->image);
    if (outcome->image->units.count == 0 || (request->profile_count == 0 && job->field))
        return;
    if (request->profile_count == 0) {
        printf(
            "With no profile, this is planned from static control flow; a profile does better.\n");
        return;
    }
    estimate_t *runs = NEW(estimate_t, request->profile_count);
    bool is_sampled = false;
    const char *method = "simulated on the training run";
    for (size_t i = 0; i < request->profile_count; i++) {
        runs[i] = estimate_open(job->profiles[i], MOST_EXACT_EVENTS);
        is_sampled |= job->profiles[i]->is_sampled;
        method = runs[i].sample ? "estimates from a sample of the training run" : method;
    }
    for (size_t i = 0; i < file->plans.count; i++) {
        const plan_t *plan = &file->plans.items[i];
        const counts_t ours = score(job, runs, outcome->image, plan);
        summary_print_layout(plan, file->unit_count);
        summary_print_heading();
        summary_print_row("this plan", &request->cost, &ours);
        if (!request->has_budget)
            print_baseline(job, runs, plan);
        if (i + 1 == file->plans.count)
            summary_print_caveats(&request->cost, &ours);
    }
    if (request->has_budget)
        flash_summary_print_curves(job, outcome, runs);
    printf("These figures are %s; plansim scores any other.\n",
           is_sampled               ? "rough: samples have no order, so the run is made up"
           : job->carried_count > 0 ? "estimates from the carried run"
                                    : method);
    for (size_t i = 0; i < request->profile_count; i++)
        estimate_close(&runs[i]);
    free(runs);
}

/* A given image comes without its program, and a served one was packed before. */
static void try_packing(const job_t *job, const outcome_t *outcome)
{
    if (outcome_owns_image(job, outcome))
        targets_try(job->program_path, outcome->image, outcome->file);
}

static void make_plan(job_t *job)
{
    const request_t *request = &job->request;
    char *image_path =
        request->image_path
            ? memory_format("%s", request->image_path)
            : output_beside(request->plan_path, plan_default_image_path(request->plan_path));
    const bool is_kept = !output_is_discarded(request->plan_path);
    if (is_kept && strcmp(image_path, request->plan_path) == 0)
        fail("%s: this is the name of the plan's image; end the plan's name in .plan", image_path);
    if (is_kept && request->script_path &&
        (strcmp(request->script_path, request->plan_path) == 0 ||
         strcmp(request->script_path, image_path) == 0))
        fail("%s: this is the name of the plan or its image; choose another", request->script_path);
    check_output(job, request->plan_path);
    if (job->program) {
        check_output(job, image_path);
        format_refuse_stranger(image_path, FORMAT_IMAGE, request->plan_path);
    }

    outcome_t outcome = request->has_budget ? flash_solve(job) : job_solve(job);
    logs_keep_gains(job, &outcome);
    const char *used_path =
        outcome.image == job->served.image ? job->served_image_path : image_path;
    adapt_tune(job, &outcome);
    stage_outputs(job, &outcome, used_path);
    try_packing(job, &outcome);
    print_summary(job, &outcome, used_path);
    logs_print(job, &outcome);
    field_print(job);
    outcome_free(job, &outcome);
    free(image_path);
}

int main(int argc, char **argv)
{
    job_t job = {0};
    const request_t *request = &job.request;
    request_parse(&job.request, argc, argv);
    job_open(&job);
    if (request->script_path) {
        check_output(&job, request->script_path);
        placement_stage(&job);
    }
    if (request->plan_path)
        make_plan(&job);
    for (size_t i = 0; job.program_path && i < request->profile_count - job.carried_count; i++)
        carry_keep_program(job.profiles[i], job.program_path);
    output_flush_stdout();
    output_commit();
    job_close(&job);
    return 0;
}
