/* Which blocks of a new build run when a block of the profiled one does. */
#ifndef PLANCC_CARRY_MATCH_H
#define PLANCC_CARRY_MATCH_H

#include "partitioner/program.h"

/* A site is a hash of a call's function, line and callee. These two values are none. */
enum { ANY_SITE = 0, SITE_NOT_INLINED = 1 };

/* When `old` runs, in a function that was called from `site`, so does `new`. */
typedef struct {
    uint32_t old, new;
    uint64_t site;
} link_t;

/* What is known of a new block, from the least to the most. */
typedef enum { KNOWN_NOT, KNOWN_BY_NAME, KNOWN_BY_LINE, KNOWN_AS_TWIN } known_t;

typedef struct {
    const program_t *old, *new;
    const uint64_t *old_runs; /* of each old block */
    VECTOR(link_t) links;     /* by old block, then by new */
    uint64_t *call_sites;     /* for each old block: its call, if the new build inlined that */
    uint8_t *old_known;       /* a known_t for each old block */
    uint8_t *known;           /* and for each new one */
    uint64_t *runs;           /* estimated, for each new block */
} match_t;

match_t match_blocks(const program_t *old, const uint64_t *old_runs, const program_t *new);
void match_free(match_t *match);

/* For each new block, the blocks that have no links to say so but must run along with it: those
 * from `starts[block]` up to `starts[block + 1]`. */
typedef struct {
    u32s_t starts, blocks;
} followers_t;

followers_t match_guess_followers(const match_t *match);

#endif
