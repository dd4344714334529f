/* Every way that was ever taken is in a hash. It notes which stay of each of its units it was
 * linked in, so an eviction ends all of a unit's links just by starting its next stay. */
#include "plancc/sim/links.h"

enum { FIRST_BITS = 8 };

typedef struct {
    uint32_t from, to;
    uint32_t from_stay, to_stay; /* 0 in an empty cell */
} way_t;

typedef struct {
    uint32_t unit, stay;
} source_t;

typedef VECTOR(source_t) sources_t;

struct links {
    size_t unit_count;
    uint32_t *stays;    /* for each unit, from 1 */
    sources_t *sources; /* for each unit, of the links made to it in this stay */
    way_t *ways;
    size_t way_count;
    int bits;
};

links_t *links_new(size_t unit_count)
{
    links_t *links = NEW(links_t, 1);
    *links = (links_t){unit_count,
                       NEW(uint32_t, unit_count),
                       NEW(sources_t, unit_count),
                       NEW(way_t, 1 << FIRST_BITS),
                       0,
                       FIRST_BITS};
    for (size_t unit = 0; unit < unit_count; unit++)
        links->stays[unit] = 1;
    return links;
}

void links_free(links_t *links)
{
    for (size_t unit = 0; unit < links->unit_count; unit++)
        free(links->sources[unit].items);
    free(links->sources);
    free(links->stays);
    free(links->ways);
    free(links);
}

static way_t *find(const links_t *links, uint32_t from, uint32_t to)
{
    const size_t mask = ((size_t)1 << links->bits) - 1;
    size_t cell = ((uint64_t)from << 32 | to) * 0x9e3779b97f4a7c15U >> (64 - links->bits);
    while (links->ways[cell].to_stay != 0 &&
           (links->ways[cell].from != from || links->ways[cell].to != to))
        cell = (cell + 1) & mask;
    return &links->ways[cell];
}

static void grow(links_t *links)
{
    way_t *old = links->ways;
    const size_t old_count = (size_t)1 << links->bits++;
    links->ways = NEW(way_t, 2 * old_count);
    for (size_t i = 0; i < old_count; i++)
        if (old[i].to_stay != 0)
            *find(links, old[i].from, old[i].to) = old[i];
    free(old);
}

/* A unit that stays for long would otherwise gather the ended links of all its passing callers. */
static void drop_ended(const links_t *links, sources_t *sources)
{
    size_t kept = 0;
    for (size_t i = 0; i < sources->count; i++)
        if (links->stays[sources->items[i].unit] == sources->items[i].stay)
            sources->items[kept++] = sources->items[i];
    sources->count = kept;
}

bool links_take(links_t *links, uint32_t from, uint32_t to)
{
    way_t *way = find(links, from, to);
    if (way->from_stay == links->stays[from] && way->to_stay == links->stays[to])
        return false;
    links->way_count += way->to_stay == 0;
    *way = (way_t){from, to, links->stays[from], links->stays[to]};
    sources_t *sources = &links->sources[to];
    if (sources->count == sources->capacity)
        drop_ended(links, sources);
    PUSH(*sources, (source_t){from, links->stays[from]});
    if (links->way_count * 4 > (size_t)1 << links->bits)
        grow(links);
    return true;
}

uint32_t links_evict(links_t *links, const u32s_t *units)
{
    for (size_t i = 0; i < units->count; i++) {
        uint32_t *stay = &links->stays[units->items[i]];
        *stay = *stay == UINT32_MAX ? 1 : *stay + 1;
    }
    uint32_t undone = 0;
    for (size_t i = 0; i < units->count; i++) {
        sources_t *sources = &links->sources[units->items[i]];
        drop_ended(links, sources);
        undone += (uint32_t)sources->count;
        sources->count = 0;
    }
    return undone;
}
