#include "plancc/report/summary.h"

#include <inttypes.h>
#include <stdio.h>

#include "formats/plan/plan_policy.h"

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
    printf("  %-18s %12s %14s %12s %10s\n", "", "misses", "bytes loaded", "load time", "slowdown");
}

void summary_print_row(const char *name, const cost_t *cost, const counts_t *counts)
{
    const price_t price = cost_price(cost, counts);
    printf("  %-18s %12" PRIu64 " %14" PRIu64 " %12s %9.2fx\n", name, counts->misses,
           counts->bytes_loaded, summary_quantity(price.load_seconds, "s").text, price.slowdown);
}

/* As text, since a double cannot hold every count. */
static void add_count(cJSON *object, const char *key, uint64_t count)
{
    char *text = memory_format("%" PRIu64, count);
    cJSON_AddRawToObject(object, key, text);
    free(text);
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
    add_count(object, "instructions", counts->instructions);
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
    cJSON_AddNumberToObject(object, "joules", price.joules);
    return object;
}

void summary_print_json(cJSON *object)
{
    char *text = cJSON_Print(object);
    puts(text);
    free(text);
    cJSON_Delete(object);
}
