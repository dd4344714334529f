#include "plancc/workload.h"

#include "plancc/buffer.h"
#include "plancc/router.h"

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
    const double switch_seconds = cost->switch_instructions / cost->cpu_hertz;
    for (uint32_t extra = 0; extra < COUNT_OF(workload->seconds); extra++) {
        workload->seconds[extra] = NEW(float, image->units.count);
        for (size_t unit = 0; unit < image->units.count; unit++)
            workload->seconds[extra][unit] =
                (float)(cost_of_load(cost, image->units.items[unit].stored_bytes + extra) +
                        cost_of_expanding(cost, image_expanded_bytes(&image->units.items[unit])) +
                        switch_seconds);
    }
    return workload;
}

void workload_free(workload_t *workload)
{
    free(workload->events.items);
    free(workload->windows.items);
    free(workload->runs);
    free(workload->seconds[0]);
    free(workload->seconds[1]);
    free(workload);
}

double workload_score(const workload_t *workload, const plan_t *plan, double give_up_seconds,
                      double *unit_seconds)
{
    buffer_t buffer;
    buffer_open(&buffer, workload->image, plan);
    const float *seconds = workload->seconds[plan_blueprint_bytes(&plan->layout)];
    const uint8_t *resident = buffer.resident;
    const uint32_t *unit = workload->events.items;
    double total = 0;
    for (size_t i = 0; i < workload->windows.count && total <= give_up_seconds; i++) {
        const window_t *window = &workload->windows.items[i];
        if (window->starts_run)
            buffer_empty(&buffer);
        double sum = 0;
        for (const uint32_t *end = workload->events.items + window->end; unit < end; unit++) {
            if (resident[*unit])
                continue;
            buffer_load(&buffer, *unit);
            sum += seconds[*unit];
            if (unit_seconds)
                unit_seconds[*unit] += (double)window->weight * seconds[*unit];
        }
        total += window->weight * sum;
    }
    buffer_close(&buffer);
    return total;
}
