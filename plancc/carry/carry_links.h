/* Which blocks of a new build run when a block of the profiled one does. */
#ifndef PLANCC_CARRY_CARRY_LINKS_H
#define PLANCC_CARRY_CARRY_LINKS_H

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

#endif
