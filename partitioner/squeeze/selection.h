/* What follows from a choice of blocks to page: the bytes that go, the stubs that stay, and how
 * each call in paged code comes back. */
#ifndef PARTITIONER_SQUEEZE_SELECTION_H
#define PARTITIONER_SQUEEZE_SELECTION_H

#include "partitioner/squeeze/squeeze.h"

/* Sets the squeeze's selection. `is_paged` has a flag for each of its blocks, and is copied. */
void selection_make(squeeze_t *squeeze, const bool *is_paged);

/* Leaves the program with only the paged blocks, and a list of the others. */
void selection_apply(squeeze_t *squeeze);

typedef enum { RETURN_NEVER, RETURN_BY_NAME, RETURN_BY_ADDRESS } return_way_t;

/* Of a paged block that ends in a call. */
return_way_t selection_return_way(const squeeze_t *squeeze, const block_t *block);

/* The routine whose start the block calls, or NULL. */
const routine_t *selection_callee(const squeeze_t *squeeze, const block_t *block);

/* A fix-up, with no place yet, for what paged code goes to in order to reach `address`. */
squeeze_fixup_t selection_destination(const squeeze_t *squeeze, uint32_t address);

/* The same for what a reference is to hold. */
squeeze_fixup_t selection_fixup(const squeeze_t *squeeze, const reference_t *reference);

#endif
