/* What a span costs depends only on the piece that ran before it. So a run is first reduced to how
 * often each such pair occurs, and each pair is then walked once. */
#include "plancc/sim/crossings.h"

#include <string.h>

#include "formats/image/image_squeeze.h"

/* A place is a piece's index, with INSIDE if its last instruction has not run yet; or KEPT, with
 * BY_ADDRESS if that was a return or went through a pointer. */
#define KEPT (UINT32_MAX >> 1)
#define INSIDE (1U << 31)
#define BY_ADDRESS INSIDE
#define NO_SPAN UINT32_MAX

enum { FIRST_BITS = 10 };

typedef struct {
    uint32_t span, before, after;
    double count;
} pair_t;

struct crosser {
    const image_t *image;
    const profile_span_t *spans;
    const uint8_t *marks;
    pair_t *pairs;
    size_t pair_count;
    int bits;
    uint32_t place;
};

/* What a walk adds to. */
typedef struct {
    crossings_t crossings;
    const tolls_t *tolls;
    double *entries; /* of each unit */
    double count;
} sums_t;

static pair_t *empty_pairs(int bits)
{
    return memset(NEW(pair_t, (size_t)1 << bits), 0xff, sizeof(pair_t) << bits);
}

crosser_t *crosser_new(const image_t *image, const profile_span_t *spans, const uint8_t *marks,
                       size_t span_count)
{
    crosser_t *crosser = NEW(crosser_t, 1);
    *crosser = (crosser_t){
        .image = image, .spans = spans, .marks = marks, .bits = FIRST_BITS, .place = KEPT};
    while (span_count >> crosser->bits)
        crosser->bits++;
    crosser->pairs = empty_pairs(crosser->bits);
    return crosser;
}

static void pay(sums_t *sums, toll_t toll, const image_piece_t *payer)
{
    sums->crossings.counts[toll] += sums->count;
    if (payer)
        sums->crossings.instructions[payer->unit] += sums->count * sums->tolls->instructions[toll];
}

static void note_entry(sums_t *sums, const image_piece_t *to, bool is_by_address)
{
    sums->entries[to->unit] += sums->count;
    sums->crossings.by_address[to->unit] += is_by_address ? sums->count : 0;
}

static void pay_inside_unit(sums_t *sums, const image_piece_t *from, const image_piece_t *to)
{
    const image_end_t end = image_piece_end(from);
    const bool runs_on = from->flags & IMAGE_PIECE_RUNS_ON;
    const bool jumps = end == IMAGE_END_JUMP || end == IMAGE_END_CALL;
    if (jumps && runs_on)
        pay(sums, TOLL_SHORTCUT, to);
    else if (!jumps && !runs_on && to->address == from->address + from->size_bytes)
        pay(sums, TOLL_DETOUR, to);
}

static void cross_from_kept(sums_t *sums, const image_piece_t *to, bool is_by_address)
{
    if (to)
        note_entry(sums, to, true);
    else if (is_by_address && !sums->tolls->is_squeezed)
        pay(sums, TOLL_KEPT_RETURN, NULL);
}

/* `to` is NULL for kept code. A switch that seems to go there calls a helper, which paged code has
 * no need of. */
static void cross(sums_t *sums, const image_piece_t *from, const image_piece_t *to)
{
    const image_end_t end = image_piece_end(from);
    const bool is_direct = end < IMAGE_END_CALL_INDIRECT;
    if (to && from->unit != to->unit)
        note_entry(sums, to, !is_direct);
    if (!to && end != IMAGE_END_JUMP_INDIRECT) {
        pay(sums, is_direct ? TOLL_LEAVE : TOLL_ESCAPE, from);
    } else if (!is_direct) {
        pay(sums, end == IMAGE_END_RETURN ? TOLL_RETURN : TOLL_POINTER, to ? to : from);
    } else if (from->unit != to->unit) {
        pay(sums, TOLL_EXIT, to);
    } else {
        pay_inside_unit(sums, from, to);
    }
}

/* Under a flash budget, most handlers are entered as they always were. */
static bool is_hooked(const image_t *image, uint64_t address)
{
    for (size_t i = 0; image->squeeze && i < image->squeeze->handlers.count; i++)
        if ((image->squeeze->handlers.items[i] & ~format_isa_code_bit(image->isa)) == address)
            return image->units.count > 0;
    return !image->squeeze;
}

/* The piece that has the code at `address`, for a run that comes from `from`; or NULL. `*end` is
 * where that piece, or that stretch of kept code, ends. */
static const image_piece_t *piece_at(const image_t *image, uint64_t address,
                                     const image_piece_t *from, uint64_t *end)
{
    const image_piece_t *pieces = image->pieces.items;
    *end = UINT64_MAX;
    if (address >= image->text_bytes || !pieces)
        return NULL;
    size_t after = COUNT_UP_TO(image->pieces, address, (uint32_t)address);
    if (after == 0 || address - pieces[after - 1].address >= pieces[after - 1].size_bytes) {
        *end = after < image->pieces.count ? pieces[after].address : UINT64_MAX;
        return NULL;
    }
    const bool may_stay = from && !(from->flags & IMAGE_PIECE_BY_ADDRESS);
    const image_piece_t *piece = &pieces[after - 1];
    while ((piece->flags & IMAGE_PIECE_COPY) && !(may_stay && piece->unit == from->unit))
        piece--;
    *end = piece->address + piece->size_bytes;
    return piece;
}

static bool has_mark(const crosser_t *crosser, uint32_t span, unsigned mark)
{
    return crosser->marks && (crosser->marks[span] & mark);
}

/* Returns the place after the span. `sums` may be NULL. */
static uint32_t walk(const crosser_t *crosser, uint32_t place, uint32_t index, sums_t *sums)
{
    const image_t *image = crosser->image;
    const profile_span_t *span = &crosser->spans[index];
    const image_piece_t *from =
        (place & KEPT) == KEPT ? NULL : &image->pieces.items[place & ~INSIDE];
    uint64_t at = span->address - image->base;
    const uint64_t span_end = at + span->size_bytes;
    uint64_t end = span_end;
    if (has_mark(crosser, index, SPAN_STARTS_HANDLER)) {
        if (sums && is_hooked(image, span->address))
            pay(sums, from ? TOLL_INTERRUPT : TOLL_KEPT_INTERRUPT, NULL);
        from = NULL;
    }
    if (from && (place & INSIDE) && at - from->address < from->size_bytes)
        at = end = from->address + from->size_bytes;
    for (; at < span_end; at = end) {
        const image_piece_t *to = piece_at(image, at, from, &end);
        if (sums && from)
            cross(sums, from, to);
        else if (sums)
            cross_from_kept(sums, to, place == (KEPT | BY_ADDRESS));
        from = to;
    }
    if (!from)
        return KEPT | (has_mark(crosser, index, SPAN_LEAVES_BY_ADDRESS) ? BY_ADDRESS : 0);
    return (uint32_t)(from - image->pieces.items) | (end > span_end ? INSIDE : 0);
}

static pair_t *find(const crosser_t *crosser, uint32_t span, uint32_t before)
{
    const size_t mask = ((size_t)1 << crosser->bits) - 1;
    size_t cell = ((uint64_t)before << 32 | span) * 0x9e3779b97f4a7c15U >> (64 - crosser->bits);
    while ((crosser->pairs[cell].span != span || crosser->pairs[cell].before != before) &&
           crosser->pairs[cell].span != NO_SPAN)
        cell = (cell + 1) & mask;
    return &crosser->pairs[cell];
}

static pair_t *add_pair(crosser_t *crosser, uint32_t span, uint32_t before)
{
    if (++crosser->pair_count * 4 > (size_t)1 << crosser->bits) {
        pair_t *old = crosser->pairs;
        const size_t old_count = (size_t)1 << crosser->bits++;
        crosser->pairs = empty_pairs(crosser->bits);
        for (size_t i = 0; i < old_count; i++)
            if (old[i].span != NO_SPAN)
                *find(crosser, old[i].span, old[i].before) = old[i];
        free(old);
    }
    pair_t *pair = find(crosser, span, before);
    *pair = (pair_t){span, before, walk(crosser, before, span, NULL), 0};
    return pair;
}

void crosser_add(crosser_t *crosser, const uint32_t *events, size_t count, double weight)
{
    uint32_t place = crosser->place;
    for (size_t i = 0; i < count; i++) {
        pair_t *pair = find(crosser, events[i], place);
        if (pair->span == NO_SPAN)
            pair = add_pair(crosser, events[i], place);
        pair->count += weight;
        place = pair->after;
    }
    crosser->place = place;
}

crossings_t crosser_finish(crosser_t *crosser, const tolls_t *tolls)
{
    const size_t unit_count = crosser->image->units.count;
    sums_t sums = {.crossings = {.instructions = NEW(double, unit_count),
                                 .by_address = NEW(double, unit_count)},
                   .tolls = tolls,
                   .entries = NEW(double, unit_count)};
    for (size_t i = 0; i < (size_t)1 << crosser->bits; i++) {
        const pair_t *pair = &crosser->pairs[i];
        if (pair->span == NO_SPAN || has_mark(crosser, pair->span, SPAN_IS_IDLE))
            continue;
        sums.count = pair->count;
        walk(crosser, pair->before, pair->span, &sums);
    }
    for (size_t unit = 0; unit < unit_count; unit++)
        sums.crossings.by_address[unit] /= MAX(sums.entries[unit], 1);
    free(sums.entries);
    free(crosser->pairs);
    free(crosser);
    return sums.crossings;
}

crossings_t crossings_of_sample(const image_t *image, const trace_t *trace, const tolls_t *tolls)
{
    crosser_t *crosser =
        crosser_new(image, trace->spans.items, trace->marks.items, trace->spans.count);
    for (uint32_t i = 0, start = 0; i < trace->windows.count;
         start = trace->windows.items[i++].end) {
        const window_t *window = &trace->windows.items[i];
        crosser_add(crosser, trace->events.items + start, window->end - start, window->weight);
    }
    return crosser_finish(crosser, tolls);
}

void crossings_free(crossings_t *crossings)
{
    free(crossings->instructions);
    free(crossings->by_address);
}
