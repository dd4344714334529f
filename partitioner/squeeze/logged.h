/* What the logs of devices say of a firmware's heat. */
#ifndef PARTITIONER_SQUEEZE_LOGGED_H
#define PARTITIONER_SQUEEZE_LOGGED_H

#include "partitioner/squeeze/trade.h"

/* Of one block. */
typedef struct {
    bool was_paged; /* by a logged image */
    bool is_idle;   /* set by logged_weigh: it cannot have run */
    double misses;  /* of its unit, in the mean log */
    /* If a logged image kept it and knew that it runs: the heat that it had then. Else 0. */
    double loads, runs;
} logged_t;

/* Replaces `heat`, which is the trade's, by one in the measure of the logs. Blocks that cannot have
 * run are left with no misses. */
void logged_weigh(const trade_t *trade, heat_t *heat, logged_t *blocks);

#endif
