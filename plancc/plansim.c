/* plansim: replays a profile under a plan, and prices the misses with a cost model. */
#include <cjson/cJSON.h>
#include <inttypes.h>
#include <stdio.h>

#include "common/options.h"
#include "common/output.h"
#include "plancc/replay.h"
#include "plancc/summary.h"

typedef struct {
    const plan_t *plan;
    cost_t cost;
    counts_t counts;
    double bound_seconds;
} result_t;

/* As text, since a double cannot hold every count. */
static void add_count(cJSON *object, const char *key, uint64_t count)
{
    char *text = memory_format("%" PRIu64, count);
    cJSON_AddRawToObject(object, key, text);
    free(text);
}

static void print_json(const result_t *result)
{
    const counts_t *counts = &result->counts;
    const price_t price = cost_price(&result->cost, counts);
    cJSON *object = cJSON_CreateObject();
    add_count(object, "misses", counts->misses);
    add_count(object, "bytes_loaded", counts->bytes_loaded);
    add_count(object, "buffer_bytes", result->plan->layout.buffer_bytes);
    add_count(object, "evictions", counts->evictions);
    add_count(object, "requests", counts->requests);
    add_count(object, "bytes_expanded", counts->bytes_expanded);
    add_count(object, "fragments", counts->fragments);
    add_count(object, "instructions", counts->instructions);
    cJSON_AddStringToObject(object, "cost", result->cost.name);
    cJSON_AddNumberToObject(object, "download_seconds", price.download_seconds);
    cJSON_AddNumberToObject(object, "setup_seconds", price.setup_seconds);
    cJSON_AddNumberToObject(object, "runtime_seconds", price.runtime_seconds);
    cJSON_AddNumberToObject(object, "cpu_seconds", price.cpu_seconds);
    cJSON_AddNumberToObject(object, "total_seconds", price.total_seconds);
    cJSON_AddNumberToObject(object, "load_seconds", price.load_seconds);
    cJSON_AddNumberToObject(object, "bound_seconds", result->bound_seconds);
    cJSON_AddNumberToObject(object, "slowdown", price.slowdown);
    cJSON_AddNumberToObject(object, "joules", price.joules);
    char *text = cJSON_Print(object);
    puts(text);
    free(text);
    cJSON_Delete(object);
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
    printf("  %-14s %14s\n", "energy", summary_quantity(price.joules, "J").text);
    print_seconds("load time", price.load_seconds, "  (download and set-up)");
    print_seconds("lower bound", result->bound_seconds, "  (for any policy on these units)");
}

int main(int argc, char **argv)
{
    const char *size = NULL;
    const char *model = NULL;
    const char *image_option = NULL;
    const char *json = NULL;
    const option_t options[] = {
        {"cb", 0, "SIZE", &size, "which of the plan's buffer sizes to use (default: the smallest)"},
        {"cost", 0, "MODEL", &model, "card, spi-flash, nand or a cost file (default: the plan's)"},
        {"image", 0, "FILE", &image_option, "the plan's image, if it has been moved"},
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
    const uint32_t buffer_bytes = size ? plan_size_option("--cb", size) : 0;

    plan_file_t *file = plan_read(operands[0]);
    char *image_path = NULL;
    image_t *image = plan_read_image(file, operands[0], image_option, &image_path);
    result_t result = {.plan = plan_select(file, operands[0], buffer_bytes)};
    result.cost = model ? cost_load(model) : cost_from_description(file->cost, operands[0]);
    profile_t *profile = profile_open(operands[1]);
    replay_require_match(image, image_path, profile);
    replay(image, result.plan, &result.cost, profile, &result.counts, &result.bound_seconds);
    if (json)
        print_json(&result);
    else
        print_text(&result, file->unit_count);
    output_flush_stdout();
    profile_close(profile);
    free(image_path);
    image_free(image);
    plan_free(file);
    return 0;
}
