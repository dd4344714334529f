/* Groups blocks into units, so that loading each unit once in each epoch that needs it costs least.
 */
#ifndef PARTITIONER_GROUP_CLUSTER_H
#define PARTITIONER_GROUP_CLUSTER_H

#include "partitioner/group/grouping.h"
#include "partitioner/group/prior.h"

typedef struct {
    const program_t *program;
    const hot_t *hot;
    const epochs_t *epochs; /* may be NULL for functions that never ran */
    const prior_t *priors;
    float request_bytes; /* a miss costs as much as this many more bytes in a unit */
    uint32_t unit_bytes; /* the most that a unit should take */
} cluster_job_t;

/* Adds units for the functions that ran, or for the others. */
void cluster_add_units(grouping_t *grouping, const cluster_job_t *job, bool that_ran);

#endif
