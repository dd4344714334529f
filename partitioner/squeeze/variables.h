/* The pointers that a firmware stores in its variables. */
#ifndef PARTITIONER_SQUEEZE_VARIABLES_H
#define PARTITIONER_SQUEEZE_VARIABLES_H

#include "partitioner/squeeze/squeeze.h"

/* Fills in the survey's `pointers`, unless that has been done. */
void variables_trace(const squeeze_t *squeeze);

#endif
