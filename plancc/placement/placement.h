/* --emit-ld: choosing code for a small fast memory, with no runtime. See docs/tuning.md. */
#ifndef PLANCC_PLACEMENT_PLACEMENT_H
#define PLANCC_PLACEMENT_PLACEMENT_H

#include "plancc/job/job.h"

/* Stages the linker script, and prints what it moves. */
void placement_stage(const job_t *job);

#endif
