/* Plans for the policies that decide everything at run time, and so need only their constants. */
#ifndef PLANCC_TUNE_H
#define PLANCC_TUNE_H

#include "plancc/scheme.h"

/* The policy with the constants that suit the workload best. At effort 0 they are not tuned. The
 * score includes linking. */
candidate_t tune_policy(const workload_t *workload, const settings_t *settings,
                        uint32_t buffer_bytes, int effort);

/* Replaces a FIFO plan by one that evicts in blocks, or all at once, if the cost model says that
 * what this saves in evicting and unlinking outweighs the added misses. */
void tune_granularity(const workload_t *workload, candidate_t *best);

#endif
