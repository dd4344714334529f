#include "plancc/report/summary.h"

#include <inttypes.h>
#include <stdio.h>

#include "formats/plan/plan_policy.h"

static const double LEAST_TOLD_SHARE = 0.0005;
static const double LEAST_TOLD_SLOWDOWN = 1.5;

quantity_t summary_quantity(double value, const char *unit)
{
    static const char *const prefixes[] = {"", "m", "u", "n"};
    size_t prefix = 0;
    for (; value > 0 && value < 1 && prefix + 1 < COUNT_OF(prefixes); prefix++)
        value *= 1000;
    quantity_t quantity;
    snprintf(quantity.text, sizeof quantity.text, "%.*f %s%s",
             value < 10     ? 2
             : value < 1000 ? 1
                            : 0,
             value, prefixes[prefix], unit);
    return quantity;
}

static void print_policy(const plan_layout_t *layout)
{
    char *settings = plan_policy_settings(layout);
    printf("  policy %s%s%s\n", plan_policies[layout->policy].name, *settings ? " with " : "",
           settings);
    if (layout->table_bytes > 0)
        printf("  policy table  %8u bytes beside the buffer\n", layout->table_bytes);
    free(settings);
}

void summary_print_layout(const plan_t *plan, uint32_t unit_count)
{
    uint32_t counts[PLAN_REGIONS] = {0};
    for (uint32_t unit = 0; unit < unit_count; unit++)
        counts[plan->blueprints[unit] & BLUEPRINT_REGION]++;
    printf("buffer of %u bytes%s\n", plan->layout.buffer_bytes,
           plan->layout.lease_bytes ? " (sub-buffer 0 lends what it does not use)" : "");
    if (plan->layout.policy != PLAN_POLICY_FIFO)
        print_policy(&plan->layout);
    if (!plan_policies[plan->layout.policy].has_regions)
        return;
    for (int region = 0; region < PLAN_REGIONS; region++) {
        if (plan->layout.region_bytes[region] == 0)
            continue;
        if (region == BLUEPRINT_UNCACHED)
            printf("  uncached slot");
        else
            printf("  sub-buffer %d ", region);
        printf(" %8u bytes for %u units\n", plan->layout.region_bytes[region], counts[region]);
    }
}

void summary_print_heading(void)
{
    printf("  %-18s %12s %14s %12s %10s %14s\n", "", "misses", "bytes loaded", "load time",
           "slowdown", "longest stall");
}

void summary_print_row(const char *name, const cost_t *cost, const counts_t *counts)
{
    const price_t price = cost_price(cost, counts);
    printf("  %-18s %12" PRIu64 " %14" PRIu64 " %12s %9.2fx %14s\n", name, counts->misses,
           counts->bytes_loaded, summary_quantity(price.load_seconds, "s").text, price.slowdown,
           summary_quantity(counts->longest_stall_seconds, "s").text);
}

void summary_print_caveats(const cost_t *cost, const counts_t *counts)
{
    const uint64_t interrupts =
        counts->crossings[TOLL_INTERRUPT] + counts->crossings[TOLL_KEPT_INTERRUPT];
    const double share = (double)counts->idle_instructions /
                         (double)MAX(counts->idle_instructions + counts->instructions, 1);
    if (share >= LEAST_TOLD_SHARE)
        printf("%.1f%% of the run's instructions only wait, and are left out.\n", 100 * share);
    if (interrupts > 0 && cost_price(cost, counts).slowdown >= LEAST_TOLD_SLOWDOWN)
        printf("The run has %" PRIu64 " interrupts. If a timer raises them, a slowed run has "
               "more, and may take far longer.\n",
               interrupts);
}

/* As text, since a double cannot hold every count. */
static void add_count(cJSON *object, const char *key, uint64_t count)
{
    char *text = memory_format("%" PRIu64, count);
    cJSON_AddRawToObject(object, key, text);
    free(text);
}

static void add_tolls(cJSON *object, const cost_t *cost, const counts_t *counts)
{
    cJSON_AddStringToObject(object, "runtime", cost->tolls->name);
    add_count(object, "misses_by_address", counts->misses_by_address);
    cJSON *tolls = cJSON_AddObjectToObject(object, "tolls");
    for (toll_t toll = 0; toll < TOLL_KINDS; toll++) {
        cJSON *row = cJSON_AddObjectToObject(tolls, toll_names[toll]);
        add_count(row, "count", cost_toll_count(cost, counts, toll));
        cJSON_AddNumberToObject(row, "instructions", cost->tolls->instructions[toll]);
    }
}

cJSON *summary_json(const plan_t *plan, const cost_t *cost, const counts_t *counts)
{
    const price_t price = cost_price(cost, counts);
    cJSON *object = cJSON_CreateObject();
    add_count(object, "misses", counts->misses);
    add_count(object, "bytes_loaded", counts->bytes_loaded);
    add_count(object, "buffer_bytes", plan->layout.buffer_bytes);
    add_count(object, "evictions", counts->evictions);
    add_count(object, "requests", counts->requests);
    add_count(object, "recalls", counts->recalls);
    add_count(object, "bytes_expanded", counts->bytes_expanded);
    add_count(object, "switches", counts->switches);
    add_count(object, "bytes_moved", counts->bytes_moved);
    add_count(object, "links", counts->links);
    add_count(object, "unlinks", counts->unlinks);
    add_count(object, "eviction_rounds", counts->eviction_rounds);
    add_count(object, "fragments", counts->fragments);
    add_count(object, "instructions", counts->instructions + counts->idle_instructions);
    add_count(object, "idle_instructions", counts->idle_instructions);
    add_count(object, "bytes_read", counts->bytes_loaded + counts->side_bytes);
    add_count(object, "sectors", counts->sectors);
    cJSON_AddStringToObject(object, "policy", plan_policies[plan->layout.policy].name);
    char *settings = plan_policy_settings(&plan->layout);
    cJSON_AddStringToObject(object, "settings", settings);
    free(settings);
    add_count(object, "policy_table_bytes", plan->layout.table_bytes);
    cJSON_AddStringToObject(object, "cost", cost->name);
    cJSON_AddNumberToObject(object, "download_seconds", price.download_seconds);
    cJSON_AddNumberToObject(object, "setup_seconds", price.setup_seconds);
    cJSON_AddNumberToObject(object, "runtime_seconds", price.runtime_seconds);
    cJSON_AddNumberToObject(object, "cpu_seconds", price.cpu_seconds);
    cJSON_AddNumberToObject(object, "total_seconds", price.total_seconds);
    cJSON_AddNumberToObject(object, "load_seconds", price.load_seconds);
    cJSON_AddNumberToObject(object, "linking_seconds", price.linking_seconds);
    cJSON_AddNumberToObject(object, "slowdown", price.slowdown);
    cJSON_AddNumberToObject(object, "slowdown_with_idle", price.slowdown_with_idle);
    cJSON_AddNumberToObject(object, "longest_stall_seconds", counts->longest_stall_seconds);
    cJSON_AddNumberToObject(object, "joules", price.joules);
    if (cost->tolls)
        add_tolls(object, cost, counts);
    return object;
}

void summary_print_json(cJSON *object)
{
    char *text = cJSON_Print(object);
    puts(text);
    free(text);
    cJSON_Delete(object);
}
