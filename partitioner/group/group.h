/* Grouped units: the passes from a trace to a grouping, and the numbers that steer them. */
#ifndef PARTITIONER_GROUP_GROUP_H
#define PARTITIONER_GROUP_GROUP_H

#include "partitioner/group/grouping.h"
#include "partitioner/group/hot.h"

typedef struct {
    const uint32_t *buffer_bytes; /* the sizes that the units are to serve */
    size_t buffer_count;
    float footprint;     /* of an epoch, as a share of the buffer */
    float request_bytes; /* a miss costs as much as this many more bytes in a unit */
    uint32_t unit_bytes; /* the most that a unit should take */
    size_t epoch_budget;
} group_settings_t;

typedef enum { GROUP_FUNCTIONS_THAT_RAN, GROUP_OTHER_FUNCTIONS } group_part_t;

/* Adds the units of one part of the program. */
void group_add_units(grouping_t *grouping, const program_t *program, const hot_t *hot,
                     const group_settings_t *settings, group_part_t part);

#endif
