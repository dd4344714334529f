/* Thumb instructions as seen in a run. */
#ifndef PARTITIONER_THUMB_TRACING_H
#define PARTITIONER_THUMB_TRACING_H

#include "partitioner/tracing.h"

extern const tracing_t thumb_tracing;

#endif
