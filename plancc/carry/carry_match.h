/* Which blocks of a new build run when a block of the profiled one does. */
#ifndef PLANCC_CARRY_CARRY_MATCH_H
#define PLANCC_CARRY_CARRY_MATCH_H

#include "partitioner/program.h"

/* A context is a hash of the chain of calls that the new build inlined to reach some code. These
 * two values are none. */
enum { ANY_CONTEXT = 0, NOT_INLINED = 1 };

/* When `old` runs, in a function that was called in this context, so does `new`. */
typedef struct {
    uint32_t old, new;
    uint64_t context;
} link_t;

/* What is known of a new block, from the least to the most. */
typedef enum { KNOWN_NOT, KNOWN_BY_NAME, KNOWN_BY_LINE, KNOWN_AS_TWIN } known_t;

typedef struct {
    const program_t *old, *new;
    const uint64_t *old_runs; /* of each old block */
    VECTOR(link_t) links;     /* by old block, then by new */
    u64s_t contexts;          /* all that the new build has, sorted */
    u64s_t calls; /* for each old block, the calls on the way to its target, outermost first */
    u32s_t first_calls; /* where each block's start; there is one more */
    uint8_t *old_known; /* a known_t for each old block */
    uint8_t *known;     /* and for each new one */
    uint64_t *runs;     /* estimated, for each new block */
} match_t;

match_t match_blocks(const program_t *old, const uint64_t *old_runs, const program_t *new);

/* The context of the function that an old block enters, given that of its own. */
uint64_t match_enter(const match_t *match, uint32_t old, uint64_t context);

/* Drops the links of copies that the control flow around them shows not to run. */
void match_prune(match_t *match);

void match_free(match_t *match);

/* For each new block, the blocks that have no links to say so but must run along with it: those
 * from `starts[block]` up to `starts[block + 1]`. */
typedef struct {
    u32s_t starts, blocks;
} followers_t;

followers_t match_guess_followers(const match_t *match);

#endif
