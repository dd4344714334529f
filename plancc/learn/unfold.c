/* An entry does not say which of the unit's blocks ran. But a block cannot run more often than
 * the code that it must go on to, or than all that leads to it, and the entries of other units
 * bound those. So a path that ends in a unit which never missed drops out. Each block then takes
 * part in its share of the entries. */
#include "plancc/learn/unfold.h"

#include <math.h>

enum { BOUND_ROUNDS = 16 };

typedef struct {
    VECTOR(profile_span_t) spans;
    float *shares;        /* of its unit's entries in which each span runs */
    uint32_t *first_span; /* of each unit, and one more for the end */
} table_t;

static float bound_at(const float *bounds, uint32_t block)
{
    return block == NO_BLOCK ? INFINITY : bounds[block];
}

static void bound_by_successors(const program_t *program, float *bounds)
{
    for (size_t i = program->blocks.count; i-- > 0;) {
        const block_t *block = &program->blocks.items[i];
        const float next = bound_at(bounds, block->next_block);
        const float target = bound_at(bounds, block->target_block);
        const float most = block->end == END_BRANCH ? MAX(next, target) : MIN(next, target);
        bounds[i] = block->end == END_STOP ? 0 : MIN(bounds[i], most);
    }
}

/* Anything may lead to an entry, unless it is where a call returns. */
static void bound_by_predecessors(const program_t *program, float *bounds)
{
    const block_t *blocks = program->blocks.items;
    float *arrivals = NEW(float, program->blocks.count);
    bool *is_led_to = NEW(bool, program->blocks.count);
    for (size_t i = 0; i < program->blocks.count; i++) {
        const uint32_t successors[] = {blocks[i].next_block, blocks[i].target_block};
        for (size_t j = 0; j < COUNT_OF(successors); j++) {
            if (successors[j] == NO_BLOCK)
                continue;
            arrivals[successors[j]] += bounds[i];
            is_led_to[successors[j]] = true;
        }
    }
    for (size_t i = 0; i < program->blocks.count; i++) {
        const bool follows_call =
            i > 0 && block_calls(&blocks[i - 1]) && blocks[i - 1].next_block == i;
        if (is_led_to[i] && (follows_call || !(blocks[i].flags & BLOCK_ENTRY)))
            bounds[i] = MIN(bounds[i], arrivals[i]);
    }
    free(arrivals);
    free(is_led_to);
}

/* In how many of the entries each block can have run. */
static float *bound_blocks(const program_t *program, const image_t *image, const uint32_t *entered)
{
    float *bounds = NEW(float, program->blocks.count);
    for (size_t i = 0; i < image->pieces.count; i++) {
        const uint32_t block = program_block_at(program, image->pieces.items[i].address);
        if (block != NO_BLOCK)
            bounds[block] += (float)entered[image->pieces.items[i].unit];
    }
    for (int round = 0; round < BOUND_ROUNDS; round++) {
        bound_by_successors(program, bounds);
        bound_by_predecessors(program, bounds);
    }
    return bounds;
}

static int by_place(const void *a, const void *b)
{
    const image_piece_t *first = a;
    const image_piece_t *second = b;
    return first->unit != second->unit ? COMPARE(first->unit, second->unit)
                                       : COMPARE(first->offset, second->offset);
}

/* The unit was entered, so its busiest block runs every time. */
static void scale_shares(table_t *table, uint32_t unit)
{
    float most = 0;
    for (size_t i = table->first_span[unit]; i < table->spans.count; i++)
        most = MAX(most, table->shares[i]);
    for (size_t i = table->first_span[unit]; i < table->spans.count; i++)
        table->shares[i] = most > 0 ? table->shares[i] / most : 1;
}

/* For the same image one span is as good as all of a unit's. */
static table_t list_spans(const image_t *image, const program_t *program, const uint32_t *entered)
{
    VECTOR(image_piece_t) pieces = {0};
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        if (entered[piece->unit] > 0 && !(piece->flags & IMAGE_PIECE_COPY))
            PUSH(pieces, *piece);
    }
    SORT(pieces, by_place);
    float *bounds = program ? bound_blocks(program, image, entered) : NULL;
    table_t table = {.shares = NEW(float, pieces.count),
                     .first_span = NEW(uint32_t, image->units.count + 1)};
    for (uint32_t unit = 0, i = 0; unit < image->units.count; unit++) {
        for (; i < pieces.count && pieces.items[i].unit == unit; i++) {
            const image_piece_t *piece = &pieces.items[i];
            if (!program && table.spans.count > table.first_span[unit])
                continue;
            const uint32_t block = program ? program_block_at(program, piece->address) : NO_BLOCK;
            table.shares[table.spans.count] = block == NO_BLOCK ? 0 : bounds[block];
            PUSH(table.spans,
                 (profile_span_t){image->base + piece->address, piece->size_bytes, 1, true});
        }
        scale_shares(&table, unit);
        table.first_span[unit + 1] = (uint32_t)table.spans.count;
    }
    free(bounds);
    free(pieces.items);
    return table;
}

/* From 0 to below 1, spread evenly over any stretch of turns. */
static float lot(uint32_t turn)
{
    return (float)(turn * 2654435769U >> 8) / (1 << 24);
}

void unfold_run(trace_t *trace, const u32s_t *entries, const image_t *image,
                const program_t *program, size_t event_budget)
{
    uint32_t *entered = NEW(uint32_t, image->units.count);
    for (size_t i = 0; i < entries->count; i++)
        entered[entries->items[i]]++;
    const table_t table = list_spans(image, program, entered);
    double event_count = 0;
    for (size_t unit = 0; unit < image->units.count; unit++)
        for (uint32_t span = table.first_span[unit]; span < table.first_span[unit + 1]; span++)
            event_count += (double)table.shares[span] * entered[unit];
    sampler_t *sampler = trace_begin_run(trace, table.spans.items, table.spans.count,
                                         (uint64_t)event_count, event_budget);
    for (size_t i = 0; i < entries->count; i++) {
        const uint32_t unit = entries->items[i];
        const float drawn = lot(entered[unit]--);
        for (uint32_t span = table.first_span[unit]; span < table.first_span[unit + 1]; span++)
            if (drawn < table.shares[span])
                trace_add_events(sampler, &span, 1);
    }
    trace_end_run(sampler, 1);
    free(table.spans.items);
    free(table.shares);
    free(table.first_span);
    free(entered);
}
