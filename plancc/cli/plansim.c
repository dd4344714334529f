/* plansim: replays a profile under a plan, and prices the misses with a cost model. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/options.h"
#include "common/output.h"
#include "common/warn.h"
#include "formats/plan/adaptive.h"
#include "partitioner/elf/binary.h"
#include "plancc/carry/carry_program.h"
#include "plancc/cli/compare.h"
#include "plancc/report/report.h"
#include "plancc/report/summary.h"
#include "plancc/samples/sampled.h"
#include "plancc/schemes/scheme.h"
#include "plancc/sim/firmware.h"
#include "plancc/sim/replay.h"

typedef struct {
    const plan_t *plan;
    cost_t cost;
    counts_t counts;
    double bound_seconds;
    bool has_links;
    plan_adaptive_t rule; /* all 0 for a fixed plan */
} result_t;

static void print_json(const result_t *result)
{
    cJSON *object = summary_json(result->plan, &result->cost, &result->counts);
    static const char *const link_keys[] = {"links", "unlinks", "eviction_rounds",
                                            "linking_seconds"};
    for (size_t i = 0; !result->has_links && i < COUNT_OF(link_keys); i++)
        cJSON_DeleteItemFromObject(object, link_keys[i]);
    cJSON_AddNumberToObject(object, "bound_seconds", result->bound_seconds);
    if (result->rule.window) {
        cJSON_AddNumberToObject(object, "window", result->rule.window);
        cJSON_AddNumberToObject(object, "threshold", result->rule.threshold);
    }
    summary_print_json(object);
}

static void print_seconds(const char *name, double seconds, const char *note)
{
    printf("  %-14s %14s%s\n", name, summary_quantity(seconds, "s").text, note);
}

static void print_text(const result_t *result, uint32_t unit_count)
{
    const counts_t *counts = &result->counts;
    const price_t price = cost_price(&result->cost, counts);
    summary_print_layout(result->plan, unit_count);
    if (result->rule.window)
        printf("adaptive, with window %u and threshold %u\n", result->rule.window,
               result->rule.threshold);
    printf("simulated run of %" PRIu64 " fragments\n", counts->fragments);
    printf("  %-14s %14" PRIu64 "\n", "misses", counts->misses);
    printf("  %-14s %14" PRIu64 "\n", "bytes loaded", counts->bytes_loaded);
    printf("modelled for %s\n", result->cost.name);
    print_seconds("download", price.download_seconds, "");
    print_seconds("request set-up", price.setup_seconds, "");
    print_seconds("runtime", price.runtime_seconds, "");
    print_seconds("program", price.cpu_seconds, "");
    print_seconds("total", price.total_seconds, "");
    printf("  %-14s %13.2fx\n", "slowdown", price.slowdown);
    print_seconds("longest stall", counts->longest_stall_seconds, "");
    printf("  %-14s %14s\n", "energy", summary_quantity(price.joules, "J").text);
    print_seconds("load time", price.load_seconds, "  (download and set-up)");
    if (result->has_links)
        print_seconds("linking", price.linking_seconds, "  (beside the total)");
    print_seconds("lower bound", result->bound_seconds, "  (for any policy on these units)");
    summary_print_caveats(&result->cost, counts);
}

static void simulate(result_t *result, const image_t *image, profile_t *profile, bool as_json)
{
    if (result->rule.window)
        replay_adaptive(image, result->plan, &result->rule, 1, &result->cost, profile,
                        &result->counts, &result->bound_seconds);
    else if (result->has_links)
        replay_all(image, result->plan, 1, &result->cost, profile, &result->counts,
                   &result->bound_seconds);
    else
        replay(image, result->plan, &result->cost, profile, &result->counts,
               &result->bound_seconds);
    if (as_json)
        print_json(result);
    else
        print_text(result, (uint32_t)image->units.count);
}

/* NULL if it is not at hand. */
static const char *find_program(profile_t *profile, const char *given, const image_t *image)
{
    if (!given)
        return carry_locate_program(profile) ? profile->program_path : NULL;
    binary_t *binary = binary_open(given);
    if (memcmp(binary->hash, image->program_hash, SHA256_BYTES) != 0)
        fail("%s: is not the program that %s recorded (%s), or has changed since; profile it again",
             given, profile->path, profile->program_path);
    binary_close(binary);
    return given;
}

int main(int argc, char **argv)
{
    const char *size = NULL;
    const char *model = NULL;
    const char *image_option = NULL;
    const char *json = NULL;
    const char *compare = NULL;
    const char *train = NULL;
    const char *effort = NULL;
    report_files_t files = {0};
    const char *idle = NULL;
    const char *links = NULL;
    const char *adaptive = NULL;
    const char *window = NULL;
    const char *threshold = NULL;
    const option_t options[] = {
        {"cb", 0, "SIZE", &size, "which of the plan's buffer sizes to use (default: the smallest)"},
        {"cost", 0, "MODEL", &model,
         "card, spi-flash, qspi, sd-spi, nand, coap, memory or a\ncost file (default: the plan's)"},
        {"idle", 0, "PATTERN...", &idle,
         "firmware: functions that only wait, to leave out of the slowdown"},
        {"image", 0, "FILE", &image_option, "the plan's image, if it has been moved"},
        {"links", 0, NULL, &links, "also count links between units, which takes longer"},
        {"adaptive", 0, NULL, &adaptive, "simulate a thin client of fragserve --adaptive"},
        {"window", 0, "N", &window, "misses in its window (default: the plan's, or 50)"},
        {"threshold", 0, "N", &threshold,
         "it promotes above this many (default: the plan's, or 20)"},
        {"compare", 0, NULL, &compare, "plan every scheme for the same units, and show them all"},
        {"train", 0, "FILE", &train, "what --compare and --html tune on (default: PROFILE)"},
        {"effort", 0, "0..9", &effort, "how hard they tune (default 5, and 2 for --html)"},
        {"html", 0, "FILE", &files.html_path, "write a report on the buffer's size and the misses"},
        {"callgrind", 0, "FILE", &files.callgrind_path, "write the misses by source line"},
        {"binary", 0, "FILE", &files.binary_path,
         "the program, if it has been moved, or for samples"},
        {"json", 0, NULL, &json, "print one JSON object"}};
    const command_t command = {"PLAN PROFILE [OPTIONS]",
                               "Simulates a profiled run under a plan.",
                               "plansim app.plan prof.out --json",
                               options,
                               COUNT_OF(options),
                               2,
                               2};
    char **operands = NULL;
    options_parse(&command, argc, argv, &operands);
    if (!compare && !files.html_path && (train || effort))
        fail_usage("%s is for a comparison; add --compare or --html",
                   train ? "--train" : "--effort");
    const bool adapts = adaptive || window || threshold;
    if (adapts && links)
        fail_usage("links are counted for fixed plans; leave out --adaptive or --links");
    const plan_adaptive_t rule = adaptive_options(window, threshold);
    if (adapts && (compare || files.html_path || files.callgrind_path))
        fail_usage("comparisons and reports show fixed plans; leave out --adaptive");
    const int tuning =
        effort ? (int)options_integer("--effort", effort, 0, EFFORT_MAX) : EFFORT_DEFAULT;
    const uint32_t buffer_bytes = size ? plan_size_option("--cb", size) : 0;

    plan_file_t *file = plan_read(operands[0]);
    char *image_path = NULL;
    image_t *image = plan_read_image(file, operands[0], image_option, &image_path);
    result_t result = {.has_links = links != NULL,
                       .plan = plan_select(file, operands[0], buffer_bytes)};
    if (image->squeeze && (adapts || links))
        fail("%s: is for a flash budget, whose runtime %s; leave out %s", operands[0],
             adapts ? "takes its units from a store and not from a server" : "does not link units",
             adapts ? "--adaptive" : "--links");
    if (adapts)
        result.rule = adaptive_rule(rule, file, result.plan);
    result.cost = model ? cost_load(model) : cost_from_description(file->cost, operands[0]);
    request_t firmware = {.binary_path = files.binary_path, .has_budget = image->squeeze != NULL};
    profile_t *profile = sampled_open(operands[1], &firmware, json ? stderr : stdout);
    replay_require_match(image, image_path, profile);
    profile_t *training = train ? sampled_open(train, &firmware, json ? stderr : stdout) : profile;
    replay_require_match(image, image_path, training);
    if (files.binary_path && !files.html_path && !files.callgrind_path && !image->firmware)
        fail_usage("--binary is for a report; add --html or --callgrind");
    const char *binary_path = find_program(profile, files.binary_path, image);
    if (profile->is_sampled)
        warn_that("%s: samples have no order, so the run is made up and its figures are rough; for "
                  "exact ones, give a profile",
                  profile->path);
    firmware_fit_to_image(&result.cost, image);
    firmware_mark_run(profile, binary_path, idle);
    if (train)
        firmware_mark_run(training, binary_path, idle);
    if (files.html_path || files.callgrind_path)
        report_stage(&(report_t){files, operands[0], image_path, model, file, result.plan, image,
                                 &result.cost, profile, training,
                                 effort ? tuning : REPORT_EFFORT_DEFAULT});
    if (compare)
        compare_print(&(comparison_t){image, result.plan, &result.cost, profile, training, tuning,
                                      binary_path},
                      json);
    else
        simulate(&result, image, profile, json);
    output_flush_stdout();
    output_commit();
    if (train)
        profile_close(training);
    profile_close(profile);
    free((char *)idle);
    free(image_path);
    image_free(image);
    plan_free(file);
    return 0;
}
