/* Dinic's algorithm. Levels count from the paged side, so that when no path is left, the nodes with
 * a level are those that have to be paged. Arcs come in pairs, each the other's way back. */
#include "partitioner/squeeze/cut.h"

#include <string.h>

#define NO_ARC UINT32_MAX

void cut_begin(cut_t *cut)
{
    cut->arcs.count = cut->first.count = 0;
    cut_add_node(cut);
    cut_add_node(cut);
}

uint32_t cut_add_node(cut_t *cut)
{
    return (uint32_t)PUSH(cut->first, NO_ARC);
}

static void add_arc(cut_t *cut, uint32_t from, uint32_t to, double room)
{
    PUSH(cut->arcs, (cut_arc_t){to, cut->first.items[from], room});
    cut->first.items[from] = (uint32_t)cut->arcs.count - 1;
}

void cut_add_price(cut_t *cut, uint32_t from, uint32_t to, double price)
{
    if (price <= 0 || from == to || from == CUT_PAGED || to == CUT_KEPT ||
        (from == CUT_KEPT && to == CUT_PAGED))
        return;
    add_arc(cut, from, to, price);
    add_arc(cut, to, from, 0);
}

static bool set_levels(cut_t *cut)
{
    uint32_t *level = cut->level.items;
    memset(level, 0, cut->first.count * sizeof *level);
    cut->queue.count = 0;
    level[CUT_PAGED] = 1;
    PUSH(cut->queue, CUT_PAGED);
    for (size_t i = 0; i < cut->queue.count; i++) {
        const uint32_t node = cut->queue.items[i];
        for (uint32_t arc = cut->first.items[node]; node != CUT_KEPT && arc != NO_ARC;
             arc = cut->arcs.items[arc].next) {
            const uint32_t other = cut->arcs.items[arc].to;
            if (level[other] == 0 && cut->arcs.items[arc ^ 1].room > 0) {
                level[other] = level[node] + 1;
                PUSH(cut->queue, other);
            }
        }
    }
    return level[CUT_KEPT] != 0;
}

/* Returns how many arcs of the path still have room. */
static size_t fill(cut_t *cut, const u32s_t *path)
{
    cut_arc_t *arcs = cut->arcs.items;
    size_t narrowest = 0;
    for (size_t i = 1; i < path->count; i++)
        if (arcs[path->items[i]].room < arcs[path->items[narrowest]].room)
            narrowest = i;
    const double flow = arcs[path->items[narrowest]].room;
    for (size_t i = 0; i < path->count; i++) {
        arcs[path->items[i]].room -= flow;
        arcs[path->items[i] ^ 1].room += flow;
    }
    return narrowest;
}

/* Any path that comes nearer with each arc is taken, whatever its length, which saves rounds. */
static void fill_paths(cut_t *cut)
{
    const cut_arc_t *arcs = cut->arcs.items;
    uint32_t *level = cut->level.items;
    uint32_t *current = cut->current.items;
    u32s_t *path = &cut->queue;
    memcpy(current, cut->first.items, cut->first.count * sizeof *current);
    level[CUT_KEPT] = UINT32_MAX;
    for (path->count = 0;;) {
        const uint32_t node = path->count ? arcs[path->items[path->count - 1]].to : CUT_KEPT;
        const uint32_t arc = current[node];
        if (node == CUT_PAGED) {
            path->count = fill(cut, path);
        } else if (arc == NO_ARC) {
            if (path->count == 0)
                return;
            level[node] = 0;
            path->count--;
        } else if (arcs[arc].room > 0 && level[arcs[arc].to] != 0 &&
                   level[arcs[arc].to] < level[node]) {
            PUSH(*path, arc);
        } else {
            current[node] = arcs[arc].next;
        }
    }
}

void cut_solve(cut_t *cut)
{
    RESERVE(cut->level, cut->first.count);
    RESERVE(cut->current, cut->first.count);
    while (set_levels(cut))
        fill_paths(cut);
}

void cut_free(cut_t *cut)
{
    free(cut->arcs.items);
    free(cut->first.items);
    free(cut->level.items);
    free(cut->current.items);
    free(cut->queue.items);
}
