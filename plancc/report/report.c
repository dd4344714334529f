/* The program gives exact lines and lets the curve group code anew for each size. Without it the
 * report makes do with the image, and says so. */
#include "plancc/report/report.h"

#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "partitioner/load/load.h"
#include "plancc/carry/carry_program.h"
#include "plancc/report/callgrind.h"
#include "plancc/report/page.h"

static void check_output(const report_t *report, const char *path)
{
    const char *const inputs[] = {report->plan_path,           report->image_path,
                                  report->files.binary_path,   report->cost_option,
                                  report->scored->path,        report->training->path,
                                  report->scored->program_path};
    if (!path)
        return;
    for (size_t i = 0; i < COUNT_OF(inputs); i++)
        if (inputs[i])
            output_refuse_input(path, inputs[i]);
    output_check(path);
}

/* The file need not exist. The caller frees the result. */
static char *full_path(const char *path)
{
    char *full = realpath(path, NULL);
    if (full)
        return full;
    const char *name = basename(path);
    char *folder = memory_format("%.*s.", (int)(name - path), path);
    char *real = realpath(folder, NULL);
    full = memory_format("%s/%s", real ? real : folder, name);
    free(folder);
    free(real);
    return full;
}

static void refuse_one_file(const char *html_path, const char *callgrind_path)
{
    char *first = full_path(html_path);
    char *second = full_path(callgrind_path);
    if (strcmp(first, second) == 0 && !output_is_discarded(first))
        fail_usage("--html and --callgrind both name %s; give each its own file", html_path);
    free(first);
    free(second);
}

static program_t *find_program(const report_t *report, bool is_found)
{
    const char *path = report->files.binary_path ? report->files.binary_path
                       : is_found                ? report->scored->program_path
                                                 : NULL;
    if (path)
        return report->image->squeeze
                   ? program_load_squeezed(path, &report->training, 1)
                   : program_load_keeping(path, &report->training, 1, NULL, report->image);
    fprintf(stderr,
            "plansim: %s: its program is gone or has changed, so each unit goes by the name of its "
            "first line; name the program with --binary\n",
            report->scored->path);
    return NULL;
}

static void stage(const char *path, bytes_t bytes)
{
    output_stage(path, bytes.items, bytes.count, false);
    free(bytes.items);
}

void report_stage(const report_t *report)
{
    if (report->files.html_path && report->files.callgrind_path)
        refuse_one_file(report->files.html_path, report->files.callgrind_path);
    const bool is_found = carry_locate_program(report->scored);
    output_holds(report->scored->path);
    check_output(report, report->files.html_path);
    check_output(report, report->files.callgrind_path);
    program_t *program = find_program(report, is_found);
    sites_t *sites = sites_open(report->image, program);
    blame_t *blame = blame_run(report, sites);
    if (report->files.callgrind_path)
        stage(report->files.callgrind_path, callgrind_encode(report, sites));
    if (report->files.html_path) {
        curve_t curve = curve_make(report, program);
        flash_curve_t budgets =
            report->image->squeeze ? flash_curve_make(report, program) : (flash_curve_t){0};
        stage(report->files.html_path, page_encode(report, sites, blame, &curve, &budgets));
        free(curve.points.items);
        free(budgets.points.items);
    }
    free(blame);
    sites_close(sites);
    if (program)
        program_free(program);
}
