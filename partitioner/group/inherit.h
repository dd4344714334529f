/* Keeping the units of the image that was sampled. Samples in the buffer do not tell its units
 * apart, so they cannot form better ones, and a full profile may have formed these. */
#ifndef PARTITIONER_GROUP_INHERIT_H
#define PARTITIONER_GROUP_INHERIT_H

#include "partitioner/group/grouping.h"

/* The blocks that `earlier`, an image of this program, paged too go back into its units. Returns
 * the size of its largest. */
uint32_t inherit_units(grouping_t *grouping, const program_t *program, const image_t *earlier);

#endif
