/* What a run unlike the profile may do. Such runs are the rule, and code that the profile saw once,
 * or never, is often their hottest. So every function is given some weight of its own, which flows
 * along its branches: as the profile says where it has seen them, and about evenly where it has
 * not. */
#ifndef PARTITIONER_GROUP_PRIOR_H
#define PARTITIONER_GROUP_PRIOR_H

#include "partitioner/group/epochs.h"

/* In the same measure as the weights of epochs. */
typedef struct {
    float weight;             /* of the epochs that would use the block */
    float to_next, to_target; /* of those that would use it and that successor */
} prior_t;

/* One for each block of the program. `hot` and `epochs` are NULL to go by the program alone. */
prior_t *prior_estimate(const program_t *program, const hot_t *hot, const epochs_t *epochs);

#endif
