/* When each hot block runs, at the grain of a buffer.
 *
 * The trace is cut into epochs, each as long as its code fits some number of bytes. A buffer of
 * about that size loads a unit about once in each epoch that uses it. So blocks that run in the
 * same epochs belong in one unit, and the cost of any grouping can be estimated without a
 * simulation. */
#ifndef PARTITIONER_GROUP_EPOCHS_H
#define PARTITIONER_GROUP_EPOCHS_H

#include "partitioner/group/hot.h"

/* A bit for each of 64 epochs that have the same weight. */
typedef struct {
    uint64_t bits;
    uint32_t place; /* among all words */
    float weight;
} epoch_word_t;

/* The epochs that use some code. There are more epochs as more code runs, so a row leaves out its
 * words that are 0. */
typedef struct {
    epoch_word_t *words; /* by place */
    uint32_t count;
    float weight;
} epoch_row_t;

/* A weighted sample of the epochs. */
typedef struct {
    epoch_row_t *rows; /* of each hot block */
    epoch_word_t *words;
    float total_weight;
} epochs_t;

/* Cuts the trace at each of the footprints, and gives each cut the same weight in loaded bytes. */
epochs_t *epochs_cut(const hot_t *hot, const uint32_t *footprint_bytes, size_t footprint_count,
                     size_t epoch_budget);
void epochs_free(epochs_t *epochs);

/* The weight of the epochs that are in either row. */
float epochs_union(const epoch_row_t *a, const epoch_row_t *b);

/* Those epochs as a new row. The caller frees its words. */
epoch_row_t epochs_join(const epoch_row_t *a, const epoch_row_t *b);

#endif
