/* Turns a run of one image's units back into a run of the program's code. */
#ifndef PLANCC_LEARN_UNFOLD_H
#define PLANCC_LEARN_UNFOLD_H

#include "partitioner/group/trace.h"
#include "partitioner/program.h"

/* Adds the run to the trace, sampled to about `event_budget` events. If the program is NULL, the
 * run will serve only for the same image. */
void unfold_run(trace_t *trace, const u32s_t *entries, const image_t *image,
                const program_t *program, size_t event_budget);

#endif
