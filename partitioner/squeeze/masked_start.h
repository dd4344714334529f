/* What can run after reset before interrupts are first let in, on a processor that starts masked.
 */
#ifndef PARTITIONER_SQUEEZE_MASKED_START_H
#define PARTITIONER_SQUEEZE_MASKED_START_H

#include "partitioner/squeeze/graph.h"

void masked_start_keep(squeeze_t *squeeze, const graph_t *graph);

#endif
