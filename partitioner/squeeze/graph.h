/* The ways from block to block inside each function, and its loops. */
#ifndef PARTITIONER_SQUEEZE_GRAPH_H
#define PARTITIONER_SQUEEZE_GRAPH_H

#include "partitioner/squeeze/squeeze.h"

typedef struct {
    uint32_t *first_block;  /* of each function, and then the end of the last */
    uint32_t *first_edge;   /* of each block, and then the end of the last */
    u32s_t edges;           /* the blocks that they lead to, each once */
    uint32_t *order;        /* each function's blocks in its range, in reverse postorder */
    uint32_t *rank;         /* of each block in `order` */
    uint8_t *depth;         /* how many loops a block is in */
    bool *loops_over_calls; /* its innermost loop has a call */
    bool *is_doomed;        /* every path from it ends in a trap, or in a call that never returns */
} graph_t;

graph_t graph_new(const squeeze_t *squeeze);
void graph_free(graph_t *graph);

/* The routine that a block calls, or leaves its own for; or NO_ROUTINE. */
uint32_t graph_callee_of(const squeeze_t *squeeze, const block_t *block);

/* By a return, or by a jump to another routine. */
bool graph_may_leave(const squeeze_t *squeeze, const graph_t *graph, uint32_t index);

#endif
