/* Plans for the policies that decide everything at run time, and so need only their constants. */
#ifndef PLANCC_SCHEMES_TUNE_H
#define PLANCC_SCHEMES_TUNE_H

#include "plancc/schemes/candidate.h"

/* The policy of the workload's settings, with its constants tuned. */
scheme_planner_t scheme_tuned;

/* Replaces a FIFO plan by one that evicts in blocks, or all at once, if the cost model says that
 * what this saves in evicting and unlinking outweighs the added misses. */
void tune_granularity(const workload_t *workload, candidate_t *best);

#endif
