/* Makes up a run that has a given flow. */
#ifndef PLANCC_SAMPLES_WALK_H
#define PLANCC_SAMPLES_WALK_H

#include "plancc/samples/flow.h"

/* Returns its blocks in their order, a few million at most. Every sampled block is among them. */
u32s_t walk_flow(const program_t *program, const placing_t *placing, const flow_t *flow);

#endif
