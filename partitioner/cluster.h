/* Groups hot blocks into units, so that loading each unit once an epoch costs the least. */
#ifndef PARTITIONER_CLUSTER_H
#define PARTITIONER_CLUSTER_H

#include "partitioner/epochs.h"
#include "partitioner/grouping.h"

typedef struct {
    float request_bytes; /* a miss costs as much as this many more bytes in a unit */
    uint32_t unit_bytes; /* the most that a unit should take */
} cluster_costs_t;

/* Adds units for the hot blocks that `left_out`, which may be NULL, does not mark. */
void cluster_add_units(grouping_t *grouping, const hot_t *hot, const epochs_t *epochs,
                       const bool *left_out, cluster_costs_t costs);

#endif
