/* All schemes get the same units, so the table shows what placement and eviction alone are worth.
 * One pass over the profile serves them all. Firmware is also set against its rivals, and under a
 * flash budget, whose runtime has one policy, against those alone. */
#include "plancc/cli/compare.h"

#include <inttypes.h>
#include <stdio.h>

#include "common/progress.h"
#include "plancc/report/summary.h"
#include "plancc/schemes/tune.h"
#include "plancc/search/search.h"
#include "plancc/sim/replay.h"
#include "plancc/sim/rivals.h"

enum { RIVAL_CACHE, RIVAL_OVERLAYS, RIVALS };
static const char *const rival_names[RIVALS] = {"hardware cache", "overlay manager"};

typedef struct {
    VECTOR(const char *) names;
    VECTOR(plan_t) plans;
    counts_t *counts;
    double bound_seconds;
    rival_t rivals[RIVALS];
    size_t rival_count;
} table_t;

static void add_row(table_t *table, const comparison_t *comparison, workload_t *workload,
                    const scheme_t *scheme, const char *settings)
{
    workload->settings = settings_parse(scheme->policy, scheme->name, settings);
    const candidate_t candidate =
        scheme->plan(workload, comparison->plan->layout.buffer_bytes, comparison->effort);
    PUSH(table->names, scheme->name);
    PUSH(table->plans, candidate.plan);
}

static void plan_all(table_t *table, const comparison_t *comparison)
{
    trace_t *trace =
        trace_sample(&comparison->training, 1, search_sample_events(comparison->effort));
    workload_t *workload = workload_new(comparison->image, trace, comparison->cost);
    for (size_t i = 0; i < scheme_count; i++) {
        progress_show("planning", i, scheme_count);
        add_row(table, comparison, workload, &schemes[i], NULL);
        if (schemes[i].variant)
            add_row(table, comparison, workload, &schemes[i], schemes[i].variant);
    }
    progress_end();
    workload_free(workload);
    trace_free(trace);
}

static void add_rivals(table_t *table, const comparison_t *comparison)
{
    const contest_t contest = {comparison->image, comparison->scored, comparison->cost,
                               comparison->plan->layout.buffer_bytes};
    table->rivals[table->rival_count++] = rival_cache(&contest);
    if (!comparison->binary_path)
        return;
    binary_t *binary = binary_open(comparison->binary_path);
    table->rivals[table->rival_count++] = rival_overlays(&contest, binary);
    binary_close(binary);
}

static double slowdown_of(const table_t *table, const comparison_t *comparison, size_t rival)
{
    const double cpu_seconds = cost_price(comparison->cost, table->counts).cpu_seconds;
    return cpu_seconds > 0 ? 1 + table->rivals[rival].seconds / cpu_seconds : 1;
}

static void add_rivals_json(cJSON *object, const table_t *table, const comparison_t *comparison)
{
    cJSON *rows = cJSON_AddArrayToObject(object, "rivals");
    for (size_t i = 0; i < MIN(table->rival_count, RIVALS); i++) {
        const rival_t *rival = &table->rivals[i];
        cJSON *row = cJSON_CreateObject();
        cJSON_AddStringToObject(row, "name", rival_names[i]);
        cJSON_AddNumberToObject(row, "misses", (double)rival->misses);
        cJSON_AddNumberToObject(row, "bytes_loaded", (double)rival->bytes_loaded);
        cJSON_AddNumberToObject(row, "slowdown", slowdown_of(table, comparison, i));
        if (i == RIVAL_CACHE)
            cJSON_AddNumberToObject(row, "line_bytes", rival->line_bytes);
        cJSON_AddItemToArray(rows, row);
    }
}

static void print_rivals(const table_t *table, const comparison_t *comparison)
{
    const char *const format = "%-15s %9" PRIu64 " %13" PRIu64 " %9.2fx";
    printf("%-15s %9s %13s %10s\n", "the same code", "misses", "bytes loaded", "slowdown");
    printf(format, "this plan", table->counts->misses, table->counts->bytes_loaded,
           cost_price(comparison->cost, table->counts).slowdown);
    for (size_t i = 0; i < MIN(table->rival_count, RIVALS); i++) {
        const rival_t *rival = &table->rivals[i];
        putchar('\n');
        printf(format, rival_names[i], rival->misses, rival->bytes_loaded,
               slowdown_of(table, comparison, i));
        if (i == RIVAL_CACHE)
            printf("  two ways, lines of %u bytes", rival->line_bytes);
    }
    putchar('\n');
    if (table->rival_count < RIVALS)
        printf("An overlay manager needs the program; name it with --binary.\n");
}

/* NULL for the given plan, which does not say, and for a scheme that has nothing to tune. */
static const char *tuned_on(const table_t *table, const comparison_t *comparison, size_t row)
{
    if (row == 0)
        return NULL;
    const scheme_t *scheme = scheme_named(table->names.items[row]);
    settings_t settings = settings_parse(scheme->policy, scheme->name, NULL);
    bool is_tuned = scheme->plan != scheme_tuned && scheme->plan != scheme_fifo;
    for (int i = 0; i < PLAN_PARAMETERS; i++)
        settings.values[i] = table->plans.items[row].layout.parameters[i];
    for (int i = 0; i < PLAN_PARAMETERS; i++)
        is_tuned |= comparison->effort > 0 && settings_are_open(&settings, i);
    return is_tuned ? comparison->training->path : NULL;
}

static void print_json(const table_t *table, const comparison_t *comparison)
{
    cJSON *object = summary_json(comparison->plan, comparison->cost, &table->counts[0]);
    cJSON_AddNumberToObject(object, "bound_seconds", table->bound_seconds);
    cJSON_AddStringToObject(object, "units", image_units_names[comparison->image->kind]);
    cJSON *rows = cJSON_AddArrayToObject(object, "schemes");
    for (size_t i = 1; i < table->plans.count; i++) {
        cJSON *row = summary_json(&table->plans.items[i], comparison->cost, &table->counts[i]);
        const char *training = tuned_on(table, comparison, i);
        cJSON_AddStringToObject(row, "scheme", table->names.items[i]);
        cJSON_AddItemToObject(row, "tuned_on",
                              training ? cJSON_CreateString(training) : cJSON_CreateNull());
        cJSON_AddItemToArray(rows, row);
    }
    if (table->rival_count > 0)
        add_rivals_json(object, table, comparison);
    summary_print_json(object);
}

static void print_row(const table_t *table, const comparison_t *comparison, size_t row)
{
    const counts_t *counts = &table->counts[row];
    const plan_layout_t *layout = &table->plans.items[row].layout;
    const price_t price = cost_price(comparison->cost, counts);
    char *settings = plan_policy_settings(layout);
    printf("%-13s%c %10" PRIu64 " %13" PRIu64 " %10s %10s %10s %7u%s%s\n", table->names.items[row],
           tuned_on(table, comparison, row) ? '*' : ' ', counts->misses, counts->bytes_loaded,
           summary_quantity(price.load_seconds, "s").text,
           summary_quantity(price.runtime_seconds, "s").text,
           summary_quantity(price.linking_seconds, "s").text, layout->table_bytes,
           *settings ? "  " : "", settings);
    free(settings);
}

static void print_schemes(const table_t *table, const comparison_t *comparison)
{
    printf("%-14s %10s %13s %10s %10s %10s %7s  %s\n", "scheme", "misses", "bytes loaded",
           "load time", "runtime", "linking", "table", "settings");
    for (size_t row = 0; row < table->plans.count; row++)
        print_row(table, comparison, row);
    printf("%-39s %10s\n", "lower bound", summary_quantity(table->bound_seconds, "s").text);
    printf("* tuned on %s%s\n", comparison->training->path,
           comparison->training == comparison->scored
               ? ", the run that is scored; name another with --train for a fair comparison"
               : "");
}

static void print_text(const table_t *table, const comparison_t *comparison)
{
    printf("%s, simulated with %zu %s units in %u bytes, modelled for %s\n",
           comparison->scored->path, comparison->image->units.count,
           image_units_names[comparison->image->kind], comparison->plan->layout.buffer_bytes,
           comparison->cost->name);
    if (table->plans.count > 1)
        print_schemes(table, comparison);
    if (table->rival_count > 0)
        print_rivals(table, comparison);
}

void compare_print(const comparison_t *comparison, bool as_json)
{
    table_t table = {0};
    PUSH(table.names, "this plan");
    PUSH(table.plans, *comparison->plan);
    if (!comparison->image->squeeze)
        plan_all(&table, comparison);
    if (comparison->image->firmware)
        add_rivals(&table, comparison);
    table.counts = NEW(counts_t, table.plans.count);
    replay_all(comparison->image, table.plans.items, table.plans.count, comparison->cost,
               comparison->scored, table.counts, &table.bound_seconds);
    if (as_json)
        print_json(&table, comparison);
    else
        print_text(&table, comparison);
    for (size_t row = 1; row < table.plans.count; row++)
        free(table.plans.items[row].blueprints);
    free(table.plans.items);
    free((void *)table.names.items);
    free(table.counts);
}
