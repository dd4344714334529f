/* When each hot block runs, at the grain of a buffer.
 *
 * The trace is cut into epochs, each as long as its code fits some number of bytes. A buffer of
 * about that size loads a unit about once in each epoch that uses it. So blocks that run in the
 * same epochs belong in one unit, and the cost of any grouping can be estimated without a
 * simulation. */
#ifndef PARTITIONER_GROUP_EPOCHS_H
#define PARTITIONER_GROUP_EPOCHS_H

#include "partitioner/group/hot.h"

/* A row of bits for each hot block, with one bit for each epoch in a weighted sample of them. */
typedef struct {
    size_t words;
    uint64_t *bits;
    float *weights; /* of the 64 epochs in each word */
    float total_weight;
} epochs_t;

/* Cuts the trace at each of the footprints, and gives each cut the same weight in loaded bytes. */
epochs_t *epochs_cut(const hot_t *hot, const uint32_t *footprint_bytes, size_t footprint_count,
                     size_t epoch_budget);
void epochs_free(epochs_t *epochs);

/* The weight of the epochs that are in either row. */
float epochs_union(const epochs_t *epochs, const uint64_t *a, const uint64_t *b);

#endif
