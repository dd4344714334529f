/* A grouping is judged by a quick run of the scheme on a sketch of its image. A run unlike the
 * profile has more hot code, which is like having a smaller buffer. So the default scheme's
 * groupings are also scored with one, and one that only just fits does not win by that. */
#include "plancc/search/judge.h"

#include <math.h>

#include "partitioner/group/assemble.h"
#include "plancc/schemes/best.h"

static const double SQUEEZE = 0.6;
static const double SQUEEZED_WEIGHT = 0.4;

static double log_of(const workload_t *workload, candidate_t candidate)
{
    free(candidate.plan.blueprints);
    return log(candidate.seconds + MAX(workload->fixed_seconds, 0) +
               scheme_ballast(workload->cost, candidate.plan.layout.buffer_bytes));
}

double judge_grouping(const search_t *search, const grouping_t *grouping, uint32_t unit_bytes)
{
    image_t *sketch = assemble_sketch(search->hot->program, grouping, unit_bytes);
    workload_t *workload = workload_new(sketch, search->trace, search->cost);
    workload->settings = search->settings;
    const double weight = search->scheme->plan == scheme_best ? SQUEEZED_WEIGHT : 0;
    double sum = 0;
    for (size_t i = 0; i < search->size_count; i++) {
        const uint32_t squeezed_bytes =
            MAX((uint32_t)(search->sizes[i] * SQUEEZE), scheme_largest_unit(workload));
        sum += (1 - weight) * log_of(workload, search->scheme->plan(workload, search->sizes[i], 0));
        sum += weight > 0 ? weight * log_of(workload, scheme_fifo(workload, squeezed_bytes, 0)) : 0;
    }
    workload_free(workload);
    image_free(sketch);
    return sum / (double)search->size_count;
}
