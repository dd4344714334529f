/* The blocks that a trace runs, numbered by address, and how it passes between them. */
#ifndef PARTITIONER_GROUP_HOT_H
#define PARTITIONER_GROUP_HOT_H

#include "partitioner/group/trace.h"
#include "partitioner/program.h"

typedef struct {
    uint32_t first, end;
} hot_range_t;

typedef struct {
    uint32_t a, b;
} hot_pair_t;

typedef struct {
    const program_t *program;
    const trace_t *trace;
    u32s_t blocks;                 /* the program's number for each hot block */
    uint32_t *index_of;            /* and the way back; NO_BLOCK for one that never ran */
    double *runs;                  /* of each hot block */
    hot_range_t *ranges;           /* the hot blocks of each span */
    VECTOR(hot_pair_t) neighbours; /* each pair that ran one after the other, once */
} hot_t;

/* Also marks the blocks that the trace reaches by address as entries. */
hot_t *hot_find(program_t *program, const trace_t *trace);
void hot_free(hot_t *hot);

#endif
