#include "plancc/summary.h"

#include <inttypes.h>
#include <stdio.h>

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

void summary_print_layout(const plan_t *plan, uint32_t unit_count)
{
    uint32_t counts[PLAN_REGIONS] = {0};
    for (uint32_t unit = 0; unit < unit_count; unit++)
        counts[plan->blueprints[unit] & BLUEPRINT_REGION]++;
    printf("buffer of %u bytes%s\n", plan->layout.buffer_bytes,
           plan->layout.lease_bytes ? " (sub-buffer 0 lends what it does not use)" : "");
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
