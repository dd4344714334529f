/* How often each block and each way between blocks ran, as far as samples and the control flow can
 * tell. A block that ran once for each sample of each of its instructions has a rate of 1. */
#ifndef PLANCC_SAMPLES_FLOW_H
#define PLANCC_SAMPLES_FLOW_H

#include "plancc/samples/place.h"

/* An end that is NO_BLOCK is not known: a return, or a way through a pointer. The way on from a
 * call leads to where it returns. */
typedef struct {
    uint32_t from, to;
    bool is_call;
    double rate;
} way_t;

typedef struct {
    VECTOR(way_t) ways;
    double *rates; /* of each block */
} flow_t;

flow_t flow_fit(const program_t *program, const placing_t *placing);
void flow_free(flow_t *flow);

#endif
