/* Guessing at the blocks that matching left without links. */
#ifndef PLANCC_CARRY_CARRY_GUESS_H
#define PLANCC_CARRY_CARRY_GUESS_H

#include "plancc/carry/carry_links.h"

/* For each new block, the blocks that have no links to say so but must run along with it: those
 * from `starts[block]` up to `starts[block + 1]`. */
typedef struct {
    u32s_t starts, blocks;
} followers_t;

followers_t match_guess_followers(const match_t *match);

#endif
