/* How often each block is expected to run, and to be loaded if it is paged, in a run that is not
 * the profile's. */
#ifndef PARTITIONER_SQUEEZE_HEAT_H
#define PARTITIONER_SQUEEZE_HEAT_H

#include "partitioner/group/hot.h"
#include "partitioner/squeeze/graph.h"

/* For each block, in the measure of the profile. */
typedef struct {
    double *runs, *loads;
} heat_t;

/* `hot` is of all the blocks, and may have none. */
heat_t heat_estimate(const squeeze_t *squeeze, const graph_t *graph, const hot_t *hot,
                     uint32_t buffer_bytes);
void heat_free(heat_t *heat);

#endif
