/* The victim region and pinning, as a choice of the default scheme. */
#ifndef PLANCC_SCHEMES_PIN_H
#define PLANCC_SCHEMES_PIN_H

#include "plancc/schemes/candidate.h"

/* Replaces the plan by one under the pin policy, if that is clearly better. */
void pin_try(const workload_t *workload, candidate_t *best);

#endif
