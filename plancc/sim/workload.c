#include "plancc/sim/workload.h"

#include "formats/image/image_squeeze.h"
#include "plancc/sim/buffer.h"
#include "plancc/sim/crossings.h"
#include "plancc/sim/router.h"

static void price_units(workload_t *workload, const trace_t *trace)
{
    const image_t *image = workload->image;
    const cost_t *cost = workload->cost;
    const crossings_t crossings =
        cost->tolls ? crossings_of_sample(image, trace, cost->tolls) : (crossings_t){0};
    for (uint32_t extra = 0; extra < COUNT_OF(workload->seconds); extra++) {
        workload->seconds[extra] = NEW(float, image->units.count);
        for (size_t unit = 0; unit < image->units.count; unit++)
            workload->seconds[extra][unit] = (float)cost_of_miss(
                cost, image_fetched_bytes(image, unit) + extra, image_decoded_bytes(image, unit),
                crossings.by_address ? crossings.by_address[unit] : 0);
    }
    for (toll_t toll = 0; cost->tolls && toll < TOLL_CROSSINGS; toll++)
        workload->fixed_seconds +=
            crossings.counts[toll] * cost->tolls->instructions[toll] / cost->cpu_hertz;
    workload->crossing_seconds = crossings.instructions;
    for (size_t unit = 0; crossings.instructions && unit < image->units.count; unit++)
        workload->crossing_seconds[unit] /= cost->cpu_hertz;
    free(crossings.by_address);
}

workload_t *workload_new(const image_t *image, const trace_t *trace, const cost_t *cost)
{
    workload_t *workload = NEW(workload_t, 1);
    workload->image = image;
    workload->cost = cost;
    router_t *router = router_new(image, trace->spans.items, trace->spans.count);
    for (uint32_t i = 0, start = 0; i < trace->windows.count; i++) {
        window_t window = trace->windows.items[i];
        if (window.starts_run)
            router_restart(router);
        router_route(router, trace->events.items + start, window.end - start, &workload->events);
        start = window.end;
        window.end = (uint32_t)workload->events.count;
        PUSH(workload->windows, window);
    }
    workload->runs = NEW(double, image->units.count);
    router_add_runs(router, trace->span_runs, workload->runs);
    router_free(router);
    price_units(workload, trace);
    return workload;
}

void workload_free(workload_t *workload)
{
    free(workload->events.items);
    free(workload->windows.items);
    free(workload->runs);
    free(workload->crossing_seconds);
    free(workload->seconds[0]);
    free(workload->seconds[1]);
    free(workload);
}

/* The time of the misses on some events. Each unit's share is added to `unit_seconds`, weighted. */
static double score_plain(buffer_t *buffer, const uint32_t *unit, const uint32_t *end,
                          const float *seconds, double weight, double *unit_seconds)
{
    const uint8_t *loaded = buffer->loaded;
    double sum = 0;
    for (; unit < end; unit++) {
        if (loaded[*unit])
            continue;
        buffer_load(buffer, *unit);
        sum += seconds[*unit];
        if (unit_seconds)
            unit_seconds[*unit] += weight * seconds[*unit];
    }
    return sum;
}

static double score_entries(buffer_t *buffer, const uint32_t *unit, const uint32_t *end,
                            const float *seconds, double weight, double *unit_seconds)
{
    const bool sees_hits = buffer_sees_hits(buffer);
    double sum = 0;
    for (; unit < end; unit++) {
        if ((buffer->loaded[*unit] && !sees_hits) || !buffer_enter(buffer, *unit))
            continue;
        sum += seconds[*unit];
        if (unit_seconds)
            unit_seconds[*unit] += weight * seconds[*unit];
    }
    return sum;
}

static double score(const workload_t *workload, const plan_t *plan, double give_up_seconds,
                    double *unit_seconds, bool count_links)
{
    buffer_t buffer;
    buffer_open(&buffer, workload->image, plan, count_links);
    const float *seconds = workload->seconds[plan_blueprint_bytes(&plan->layout)];
    const uint32_t *start = workload->events.items;
    double total = 0;
    for (size_t i = 0; i < workload->windows.count && total <= give_up_seconds; i++) {
        const window_t *window = &workload->windows.items[i];
        const uint32_t *end = workload->events.items + window->end;
        if (window->starts_run)
            buffer_empty(&buffer);
        double sum = 0;
        if (buffer_is_plain(&buffer)) {
            sum = score_plain(&buffer, start, end, seconds, window->weight, unit_seconds);
        } else {
            buffer.counts = (counts_t){0};
            sum = score_entries(&buffer, start, end, seconds, window->weight, unit_seconds);
            buffer.counts.evictions = 0; /* each miss's time has one */
            const price_t upkeep = cost_price(workload->cost, &buffer.counts);
            sum += upkeep.runtime_seconds + upkeep.linking_seconds;
        }
        total += window->weight * sum;
        start = end;
    }
    buffer_close(&buffer);
    return total;
}

double workload_score(const workload_t *workload, const plan_t *plan, double give_up_seconds,
                      double *unit_seconds)
{
    return score(workload, plan, give_up_seconds, unit_seconds, false);
}

double workload_score_linked(const workload_t *workload, const plan_t *plan, double give_up_seconds)
{
    return score(workload, plan, give_up_seconds, NULL, true);
}
