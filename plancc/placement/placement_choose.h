/* The knapsack behind --emit-ld. */
#ifndef PLANCC_PLACEMENT_PLACEMENT_CHOOSE_H
#define PLANCC_PLACEMENT_PLACEMENT_CHOOSE_H

#include <stdbool.h>

#include "common/memory.h"

/* A call that needs a veneer if its caller is moved and its callee is not. */
typedef struct {
    uint32_t veneer; /* calls that share one have the same number */
    uint32_t callee; /* an item */
} far_call_t;

/* Code that moves as one. */
typedef struct {
    uint64_t size_bytes; /* with the padding that it may need */
    double gain;         /* it is not chosen if this is 0 */
    VECTOR(far_call_t) calls;
} item_t;

typedef struct {
    const item_t *items;
    size_t item_count, veneer_count;
    uint32_t veneer_bytes, capacity_bytes;
} knapsack_t;

/* A flag for each item. */
bool *knapsack_choose(const knapsack_t *knapsack);

/* With their veneers. */
uint64_t knapsack_bytes(const knapsack_t *knapsack, const bool *chosen);

#endif
