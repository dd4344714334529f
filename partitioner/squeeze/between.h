/* What can run between taking something and giving it back, from the code alone. */
#ifndef PARTITIONER_SQUEEZE_BETWEEN_H
#define PARTITIONER_SQUEEZE_BETWEEN_H

#include "partitioner/squeeze/graph.h"

typedef struct {
    const char *reason;
    /* For each routine: 1 if it is a lock, -1 if it is an unlock, or 0. NULL stands for the mask of
     * interrupts, which the instructions with BYTE_MASKS and BYTE_UNMASKS take and give back. */
    const int8_t *steps;
} lock_t;

/* Keeps it, and returns whether there is any. */
bool between_keep(squeeze_t *squeeze, const graph_t *graph, const lock_t *lock);

#endif
