/* A lower bound on load time that no policy can beat, for one image, run and buffer size. */
#ifndef PLANCC_SIM_BOUND_H
#define PLANCC_SIM_BOUND_H

#include <stddef.h>
#include <stdint.h>

typedef struct bound bound_t;

/* Each unit takes `size_bytes[unit]` of the buffer and `load_seconds[unit]` to load. The arrays
 * must outlive the bound. */
bound_t *bound_new(uint32_t unit_count, const uint32_t *size_bytes, const double *load_seconds,
                   uint32_t buffer_bytes);

/* Adds the next stretch of the run: the units entered, in order. Memory does not grow with it. */
void bound_add(bound_t *bound, const uint32_t *units, size_t count);

/* The same for a stretch that stands for `weight` of its like. The bound is then an estimate. */
void bound_add_weighted(bound_t *bound, const uint32_t *units, size_t count, double weight);

/* Returns the bound in seconds, and frees it. */
double bound_finish(bound_t *bound);

#endif
