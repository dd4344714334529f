/* Which blocks make up each unit, in the order of their layout. */
#ifndef PARTITIONER_GROUP_GROUPING_H
#define PARTITIONER_GROUP_GROUPING_H

#include "partitioner/isa.h"

typedef struct {
    VECTOR(member_t) members;
    u32s_t ends; /* of each unit, in `members` */
} grouping_t;

/* Makes a unit of the members added since the last one, if there are any. */
void grouping_end_unit(grouping_t *grouping);

void grouping_free(grouping_t *grouping);

static inline uint32_t grouping_start(const grouping_t *grouping, size_t unit)
{
    return unit == 0 ? 0 : grouping->ends.items[unit - 1];
}

grouping_t grouping_by_fragment(const program_t *program);
grouping_t grouping_by_function(const program_t *program);

/* Puts the members added since the last unit in the order that needs the fewest jumps, and makes a
 * unit of them. */
void grouping_lay_out_unit(grouping_t *grouping, const program_t *program);

#endif
