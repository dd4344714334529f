/* Most spans lie in one unit and cost one table look-up. Code that has copies depends on the way
 * in: a direct branch stays in its unit if that has a copy, and anything else goes to the original.
 */
#include "plancc/sim/router.h"

#define NO_UNIT UINT32_MAX
#define WALK UINT32_MAX

typedef struct {
    uint32_t first, end; /* pieces */
    bool leaves_directly, has_copies;
} span_pieces_t;

struct router {
    const image_t *image;
    size_t span_count;
    uint32_t *only_unit; /* for each span, or WALK */
    span_pieces_t *pieces;
    uint32_t unit;      /* the last one entered */
    uint32_t last_span; /* span_count at the start of a run */
};

static span_pieces_t pieces_of(const image_t *image, const profile_span_t *span)
{
    const image_piece_t *pieces = image->pieces.items;
    const uint64_t start = span->address - image->base;
    if (start >= image->text_bytes || span->size_bytes == 0)
        return (span_pieces_t){0};
    const uint32_t last = (uint32_t)MIN(start + span->size_bytes - 1, image->text_bytes);
    span_pieces_t found = {.first = (uint32_t)COUNT_UP_TO(image->pieces, address, (uint32_t)start),
                           .end = (uint32_t)COUNT_UP_TO(image->pieces, address, last)};
    while (found.first > 0 &&
           pieces[found.first - 1].address + pieces[found.first - 1].size_bytes > start)
        found.first--;
    if (found.first < found.end) {
        const image_piece_t *piece = &pieces[found.end - 1];
        const uint32_t piece_last = piece->address + piece->size_bytes - 1;
        found.leaves_directly =
            last < piece_last || (last == piece_last && !(piece->flags & IMAGE_PIECE_BY_ADDRESS));
    }
    return found;
}

router_t *router_new(const image_t *image, const profile_span_t *spans, size_t span_count)
{
    router_t *router = NEW(router_t, 1);
    router->image = image;
    router->span_count = span_count;
    router->only_unit = NEW(uint32_t, span_count);
    router->pieces = NEW(span_pieces_t, span_count + 1);
    for (size_t span = 0; span < span_count; span++) {
        const span_pieces_t found = router->pieces[span] = pieces_of(image, &spans[span]);
        uint32_t unit = found.first < found.end ? image->pieces.items[found.first].unit : WALK;
        for (uint32_t i = found.first; i < found.end; i++) {
            unit = image->pieces.items[i].unit == unit ? unit : WALK;
            router->pieces[span].has_copies |= image->pieces.items[i].flags & IMAGE_PIECE_COPY;
        }
        router->only_unit[span] = unit;
    }
    router_restart(router);
    return router;
}

void router_free(router_t *router)
{
    free(router->only_unit);
    free(router->pieces);
    free(router);
}

void router_restart(router_t *router)
{
    router->unit = NO_UNIT;
    router->last_span = (uint32_t)router->span_count;
}

/* Writes at most one unit a piece, and returns the end of what it wrote. */
static uint32_t *walk(const router_t *router, uint32_t span, uint32_t last_span, uint32_t *unit,
                      uint32_t *out)
{
    const span_pieces_t *range = &router->pieces[span];
    const image_piece_t *piece = router->image->pieces.items + range->first;
    const image_piece_t *end = router->image->pieces.items + range->end;
    bool is_direct = range->has_copies && router->pieces[last_span].leaves_directly;
    while (piece < end) {
        const image_piece_t *original = piece++;
        bool stays = original->unit == *unit;
        for (; piece < end && (piece->flags & IMAGE_PIECE_COPY); piece++)
            stays |= is_direct && piece->unit == *unit;
        if (!stays)
            *out++ = *unit = original->unit;
        is_direct = !(original->flags & IMAGE_PIECE_BY_ADDRESS);
    }
    return out;
}

void router_route(router_t *router, const uint32_t *events, size_t count, u32s_t *units)
{
    RESERVE(*units, units->count + count + 1);
    const uint32_t *only_unit = router->only_unit;
    uint32_t *out = units->items + units->count;
    uint32_t unit = router->unit;
    for (size_t i = 0; i < count; i++) {
        const uint32_t span = events[i];
        const uint32_t next = only_unit[span];
        if (next != WALK) {
            *out = next;
            out += next != unit;
            unit = next;
            continue;
        }
        units->count = (size_t)(out - units->items);
        RESERVE(*units,
                units->count + count - i + router->pieces[span].end - router->pieces[span].first);
        uint32_t current = unit;
        out = walk(router, span, i > 0 ? events[i - 1] : router->last_span, &current,
                   units->items + units->count);
        unit = current;
    }
    units->count = (size_t)(out - units->items);
    router->unit = unit;
    router->last_span = count > 0 ? events[count - 1] : router->last_span;
}

void router_add_runs(const router_t *router, const double *span_runs, double *unit_runs)
{
    for (size_t span = 0; span < router->span_count; span++) {
        uint32_t unit = NO_UNIT;
        for (uint32_t i = router->pieces[span].first; i < router->pieces[span].end; i++) {
            const image_piece_t *piece = &router->image->pieces.items[i];
            if (!(piece->flags & IMAGE_PIECE_COPY) && piece->unit != unit) {
                unit = piece->unit;
                unit_runs[unit] += span_runs[span];
            }
        }
    }
}
