/* The cheapest way to part the nodes of a graph into those that are kept and those that are paged,
 * by a maximum flow. */
#ifndef PARTITIONER_SQUEEZE_CUT_H
#define PARTITIONER_SQUEEZE_CUT_H

#include <stdbool.h>

#include "common/memory.h"

/* The first two nodes stand for the two sides. */
enum { CUT_KEPT, CUT_PAGED, CUT_FIRST_NODE };

/* A price that is never paid. */
#define CUT_NEVER 1e30

typedef struct {
    uint32_t to, next;
    double room;
} cut_arc_t;

/* It starts zeroed, and may be used for one graph after another. */
typedef struct {
    VECTOR(cut_arc_t) arcs;
    u32s_t first, level, current, queue;
} cut_t;

void cut_begin(cut_t *cut);
uint32_t cut_add_node(cut_t *cut);

/* The price is paid if `from` is kept and `to` is paged. */
void cut_add_price(cut_t *cut, uint32_t from, uint32_t to, double price);

/* Of equally cheap cuts, it finds the one that pages least. */
void cut_solve(cut_t *cut);

static inline bool cut_is_paged(const cut_t *cut, uint32_t node)
{
    return cut->level.items[node] != 0;
}

void cut_free(cut_t *cut);

#endif
