/* An edit moves lines, and the old source is not at hand to compare with. But the columns at which
 * a line has code stay the same, so they serve as its fingerprint. Each function's lines are given
 * the shifts under which most fingerprints agree, with a price on each change of shift. */
#include "plancc/carry/carry_places.h"

#include "partitioner/elf/source.h"

static const float CHANGE_PRICE = 2.5F; /* in lines that agree wholly */
static const float UNMOVED_BONUS = 0.5F;

/* A function with more lines or pairs of lines than this is not aligned. */
enum { MAX_LINE_SPREAD = 1 << 20, MAX_LINE_PAIRS = 1 << 25 };

typedef struct {
    uint32_t line;
    uint64_t columns[2]; /* a bit for each, modulo 128 */
} print_t;

typedef VECTOR(print_t) prints_t;

/* From `first_line` on, an old line is the new one plus `shift`. */
typedef struct {
    uint32_t first_line, before;
    int64_t shift;
} stretch_t;

typedef VECTOR(stretch_t) stretches_t;

typedef struct {
    float score;
    uint32_t stretch; /* the last; counted from 1 */
} path_t;

static int by_position(const void *left, const void *right)
{
    const place_t *a = left;
    const place_t *b = right;
    if (a->function != b->function)
        return COMPARE(a->function, b->function);
    if (a->line != b->line)
        return COMPARE(a->line, b->line);
    if (a->column != b->column)
        return COMPARE(a->column, b->column);
    return a->block != b->block ? COMPARE(a->block, b->block) : COMPARE(a->frame, b->frame);
}

static void sort_places(places_t *places)
{
    SORT(places->places, by_position);
    place_t *items = places->places.items;
    size_t count = 0;
    for (size_t i = 0; i < places->places.count; i++)
        if (count == 0 || by_position(&items[count - 1], &items[i]) != 0)
            items[count++] = items[i];
    places->places.count = count;
}

/* The innermost frame of each byte of the text. */
static uint32_t *paint_frames(places_t *places)
{
    const program_t *program = places->program;
    inlines_t *inlines = &places->inlines;
    const uint32_t first_added = (uint32_t)inlines->frames.count;
    for (size_t i = 0; i < program->functions.count; i++)
        PUSH(inlines->frames,
             (inline_frame_t){inlines_name(program->functions.items[i].name), NO_FRAME, 0, 0});
    uint32_t *frames = NEW(uint32_t, program->text_bytes);
    for (size_t i = 0; i < program->blocks.count; i++) {
        const block_t *block = &program->blocks.items[i];
        for (uint32_t at = 0; at < block->size_bytes; at++)
            frames[block->address + at] = first_added + block->function;
    }
    for (size_t i = 0; i < inlines->ranges.count; i++) {
        const inline_range_t *range = &inlines->ranges.items[i];
        const uint64_t end = MIN(range->end - program->base, program->text_bytes);
        for (uint64_t at = range->start - program->base; at < end; at++)
            frames[at] = range->frame;
    }
    return frames;
}

static void add_range(places_t *places, const uint32_t *frames, const source_range_t *range)
{
    const program_t *program = places->program;
    const uint64_t start = range->start - program->base;
    if (start >= program->text_bytes)
        return;
    const size_t after = COUNT_UP_TO(program->blocks, address, (uint32_t)start);
    for (size_t i = after ? after - 1 : 0; i < program->blocks.count; i++) {
        const block_t *block = &program->blocks.items[i];
        if (block->address >= start + range->size_bytes)
            break;
        if (block->address + block->size_bytes <= start)
            continue;
        const uint32_t frame = frames[MAX(start, block->address)];
        places->last[i] = (place_t){places->inlines.frames.items[frame].name, range->line,
                                    range->column, (uint32_t)i, frame};
        PUSH(places->places, places->last[i]);
    }
}

places_t places_find(const program_t *program)
{
    places_t places = {.program = program,
                       .inlines = inlines_read(program->binary->path),
                       .last = NEW(place_t, program->blocks.count)};
    uint32_t *frames = paint_frames(&places);
    source_lines_t *lines = source_open(program->binary->path);
    size_t count = 0;
    const source_range_t *ranges = source_ranges(lines, &count);
    for (size_t i = 0; i < count; i++)
        add_range(&places, frames, &ranges[i]);
    const inline_frame_t *all = places.inlines.frames.items;
    for (uint32_t i = 0; i < places.inlines.frames.count; i++)
        if (all[i].caller != NO_FRAME)
            PUSH(places.places, (place_t){all[all[i].caller].name, all[i].call_line,
                                          all[i].call_column, NO_BLOCK, i});
    sort_places(&places);
    source_close(lines);
    free(frames);
    return places;
}

void places_free(places_t *places)
{
    inlines_free(&places->inlines);
    free(places->places.items);
    free(places->last);
}

size_t places_seek(const places_t *places, uint64_t function, uint32_t line, uint32_t column)
{
    const place_t wanted = {function, line, column, 0, 0};
    size_t low = 0;
    for (size_t high = places->places.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (by_position(&places->places.items[middle], &wanted) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static prints_t prints_of(const places_t *places, uint64_t function)
{
    prints_t prints = {0};
    for (size_t i = places_seek(places, function, 0, 0);
         i < places->places.count && places->places.items[i].function == function; i++) {
        const place_t *place = &places->places.items[i];
        if (prints.count == 0 || prints.items[prints.count - 1].line != place->line)
            PUSH(prints, (print_t){.line = place->line});
        prints.items[prints.count - 1].columns[place->column / 64 % 2] |= (uint64_t)1
                                                                          << place->column % 64;
    }
    return prints;
}

static float agreement(const print_t *a, const print_t *b)
{
    const uint64_t both[] = {a->columns[0] & b->columns[0], a->columns[1] & b->columns[1]};
    if (!(both[0] | both[1]))
        return 0;
    return (float)(__builtin_popcountll(both[0]) + __builtin_popcountll(both[1])) /
           (float)(__builtin_popcountll(a->columns[0] | b->columns[0]) +
                   __builtin_popcountll(a->columns[1] | b->columns[1]));
}

static uint32_t spread_of(const prints_t *prints)
{
    return prints->items[prints->count - 1].line - prints->items[0].line;
}

/* Viterbi's algorithm, with a state for each shift. Returns the best path's last stretch. */
static uint32_t find_shifts(const prints_t *new, const prints_t *old, stretches_t *stretches)
{
    if (old->count == 0 || new->count == 0 || new->count * old->count > MAX_LINE_PAIRS ||
        MAX(spread_of(new), spread_of(old)) > MAX_LINE_SPREAD)
        return 0;
    const int64_t least_shift = (int64_t)old->items[0].line - new->items[new->count - 1].line;
    path_t *paths = NEW(path_t, spread_of(new) + spread_of(old) + 1);
    path_t best = {0};
    for (size_t i = 0; i < new->count; i++) {
        const path_t before = best;
        for (size_t j = 0; j < old->count; j++) {
            const float gain = agreement(&new->items[i], &old->items[j]);
            if (gain == 0)
                continue;
            const int64_t shift = (int64_t)old->items[j].line - new->items[i].line;
            path_t *path = &paths[shift - least_shift];
            if (path->stretch == 0) {
                PUSH(*stretches, (stretch_t){0, 0, shift});
                *path = (path_t){shift == 0 ? UNMOVED_BONUS : 0, (uint32_t)stretches->count};
            }
            if (before.score - CHANGE_PRICE > path->score) {
                PUSH(*stretches, (stretch_t){new->items[i].line, before.stretch, shift});
                *path = (path_t){before.score - CHANGE_PRICE, (uint32_t)stretches->count};
            }
            path->score += gain;
            best = path->score > best.score ? *path : best;
        }
    }
    free(paths);
    return best.stretch;
}

/* Returns the end of the function's places, which start at `first`. */
static size_t align_function(const places_t *places, const places_t *old, size_t first,
                             uint32_t *lines)
{
    const place_t *items = places->places.items;
    prints_t ours = prints_of(places, items[first].function);
    prints_t theirs = prints_of(old, items[first].function);
    stretches_t stretches = {0};
    uint32_t stretch = find_shifts(&ours, &theirs, &stretches);
    size_t end = first;
    while (end < places->places.count && items[end].function == items[first].function)
        end++;
    for (size_t i = end; i-- > first;) {
        while (stretch && stretches.items[stretch - 1].first_line > items[i].line)
            stretch = stretches.items[stretch - 1].before;
        lines[i] = (uint32_t)(items[i].line + (stretch ? stretches.items[stretch - 1].shift : 0));
    }
    free(ours.items);
    free(theirs.items);
    free(stretches.items);
    return end;
}

void places_align(places_t *places, const places_t *old)
{
    uint32_t *lines = NEW(uint32_t, places->places.count);
    for (size_t first = 0; first < places->places.count;)
        first = align_function(places, old, first, lines);
    for (size_t i = 0; i < places->places.count; i++) {
        place_t *place = &places->places.items[i];
        place->line = lines[i];
        if (place->block == NO_BLOCK)
            places->inlines.frames.items[place->frame].call_line = lines[i];
    }
    sort_places(places);
    free(lines);
}
