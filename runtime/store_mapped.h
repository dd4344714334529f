/* The store of an image that can be read as memory. Nothing is ever run from it.
 *
 * The image's piece table would be nearly as large as its code, so here it is cut into groups, in
 * which each piece is written as it differs from the one before. The first follows one of zeros.
 *
 *   byte        its size
 *   byte        its size less its body, up to STORE_LONG_EXIT, and the flags below
 *   byte        if STORE_LONG_EXIT: its body
 *   difference  if STORE_MOVES: of its address from the end of the one before
 *   difference  if STORE_CHANGES_UNIT: of its unit; the offset then counts from 0
 *   difference  unless STORE_ADJOINS: of its offset from where it would be if the one before had
 *               kept its size */
#ifndef RUNTIME_STORE_MAPPED_H
#define RUNTIME_STORE_MAPPED_H

#include "runtime/fragrt.h"

enum { STORE_GROUP_PIECES = 16 };

enum {
    STORE_LONG_EXIT = 15,
    STORE_AFTER_PADDING = 16,
    STORE_MOVES = 32,
    STORE_CHANGES_UNIT = 64,
    STORE_ADJOINS = 128
};

/* A row of either index. Groups are by the address at which their last piece ends, and `place` is
 * an offset in the store. Runs are by their first token, and `place` is the number of the group
 * that has all pieces from there to the next run. */
typedef struct {
    uint32_t key, place;
} fragrt_store_row_t;

/* The store starts with this. The tables lie at these offsets from it. */
typedef struct {
    uint32_t units, blueprints, payload; /* as in the image and the plan */
    uint32_t groups, runs;
    uint32_t piece_count, run_count;
} fragrt_store_t;

/* The address that a place in a unit stands for. */
uint32_t fragrt_store_origin(const fragrt_t *rt, uint32_t token);

#endif
