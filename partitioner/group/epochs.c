#include "partitioner/group/epochs.h"

#include "partitioner/group/assemble.h"

enum { WORD_BITS = 64, LONG_ROW_WORDS = 128, SEARCH_STEPS = 4 };

/* Grouping spends much of its time on this, and the baseline x86-64 has no instruction for it. */
#ifdef __x86_64__
#define COUNTS_BITS __attribute__((target("popcnt")))
#else
#define COUNTS_BITS
#endif
#define WEIGHT_OF(bits, weight) ((float)__builtin_popcountll(bits) * (weight))

typedef struct {
    uint32_t start, end; /* in the trace's events */
    float weight;
    bool is_novel; /* it runs some block for the first time */
} epoch_t;

typedef VECTOR(epoch_t) epoch_list_t;

typedef struct {
    const hot_t *hot;
    uint32_t *size_bytes; /* of each hot block */
    uint32_t *block_stamps, *span_stamps;
} cutter_t;

/* Stamps the span's blocks, and returns the bytes that are new to this epoch. */
static uint32_t touch(cutter_t *cutter, uint32_t span, uint32_t stamp, bool *is_novel)
{
    uint32_t size_bytes = 0;
    cutter->span_stamps[span] = stamp;
    for (uint32_t i = cutter->hot->ranges[span].first; i < cutter->hot->ranges[span].end; i++) {
        *is_novel |= cutter->block_stamps[i] == 0;
        size_bytes += cutter->block_stamps[i] != stamp ? cutter->size_bytes[i] : 0;
        cutter->block_stamps[i] = stamp;
    }
    return size_bytes;
}

static epoch_list_t cut(cutter_t *cutter, uint32_t footprint_bytes)
{
    const trace_t *trace = cutter->hot->trace;
    cutter->block_stamps = NEW(uint32_t, cutter->hot->blocks.count);
    cutter->span_stamps = NEW(uint32_t, trace->spans.count);
    epoch_list_t list = {0};
    epoch_t epoch = {0};
    uint32_t used_bytes = 0;
    for (uint32_t w = 0, at = 0; w < trace->windows.count; w++) {
        const window_t *window = &trace->windows.items[w];
        const bool ends_run = w + 1 == trace->windows.count || window[1].starts_run;
        for (; at < window->end; at++) {
            const uint32_t stamp = (uint32_t)list.count + 1;
            const uint32_t span = trace->events.items[at];
            const bool is_last = ends_run && at + 1 == window->end;
            if (cutter->span_stamps[span] == stamp && !is_last)
                continue;
            used_bytes += touch(cutter, span, stamp, &epoch.is_novel);
            if (used_bytes >= footprint_bytes || is_last) {
                PUSH(list, (epoch_t){epoch.start, at + 1, window->weight, epoch.is_novel});
                epoch = (epoch_t){.start = at + 1};
                used_bytes = 0;
            }
        }
    }
    free(cutter->block_stamps);
    free(cutter->span_stamps);
    return list;
}

/* Keeps the novel epochs, so that every block has one, and a fair share of the others. */
static void sample(const epoch_list_t *all, size_t budget, float scale, epoch_list_t *kept)
{
    const float share = MAX(1.0F, (float)all->count / (float)budget);
    for (size_t i = 0; i < all->count; i++) {
        epoch_t epoch = all->items[i];
        uint64_t mixed = (i + 1) * 0x9e3779b97f4a7c15U;
        mixed = (mixed ^ mixed >> 29) * 0xbf58476d1ce4e5b9U;
        epoch.weight *= epoch.is_novel ? scale : scale * share;
        if (epoch.is_novel || (float)(mixed >> 48) * share < 65536)
            PUSH(*kept, epoch);
    }
}

static int by_weight(const void *a, const void *b)
{
    const epoch_t *first = a;
    const epoch_t *second = b;
    if (first->weight != second->weight)
        return COMPARE(first->weight, second->weight);
    return first->start != second->start ? COMPARE(first->start, second->start)
                                         : COMPARE(first->end, second->end);
}

/* Rows are filled a word at a time: first as a column of all blocks, then as a list of those that
 * it has bits for. */
typedef struct {
    const hot_t *hot;
    uint64_t *column;
    uint32_t *span_stamps;
    u32s_t blocks; /* one for each of `words`, and then those of the column */
    VECTOR(epoch_word_t) words;
} filler_t;

static void add_epoch(filler_t *filler, const epoch_t *epoch, uint32_t stamp, uint64_t bit)
{
    const hot_t *hot = filler->hot;
    for (uint32_t at = epoch->start; at < epoch->end; at++) {
        const uint32_t span = hot->trace->events.items[at];
        if (filler->span_stamps[span] == stamp)
            continue;
        filler->span_stamps[span] = stamp;
        for (uint32_t block = hot->ranges[span].first; block < hot->ranges[span].end; block++) {
            if (filler->column[block] == 0)
                PUSH(filler->blocks, block);
            filler->column[block] |= bit;
        }
    }
}

static void end_word(filler_t *filler, uint32_t place, float weight)
{
    while (filler->words.count < filler->blocks.count) {
        uint64_t *bits = &filler->column[filler->blocks.items[filler->words.count]];
        PUSH(filler->words, (epoch_word_t){*bits, place, weight});
        *bits = 0;
    }
}

COUNTS_BITS static void sort_into_rows(epochs_t *epochs, const filler_t *filler)
{
    epochs->rows = NEW(epoch_row_t, filler->hot->blocks.count);
    epochs->words = NEW(epoch_word_t, filler->words.count);
    for (size_t i = 0; i < filler->blocks.count; i++)
        epochs->rows[filler->blocks.items[i]].count++;
    for (size_t block = 0, start = 0; block < filler->hot->blocks.count; block++) {
        const uint32_t count = epochs->rows[block].count;
        epochs->rows[block] = (epoch_row_t){.words = epochs->words + start};
        start += count;
    }
    for (size_t i = 0; i < filler->blocks.count; i++) {
        epoch_row_t *row = &epochs->rows[filler->blocks.items[i]];
        const epoch_word_t word = row->words[row->count++] = filler->words.items[i];
        row->weight += WEIGHT_OF(word.bits, word.weight);
    }
}

/* Epochs of one weight share words. */
static void fill_rows(epochs_t *epochs, const hot_t *hot, epoch_list_t *list)
{
    filler_t filler = {.hot = hot,
                       .column = NEW(uint64_t, hot->blocks.count),
                       .span_stamps = NEW(uint32_t, hot->trace->spans.count)};
    SORT(*list, by_weight);
    for (uint32_t i = 0, bit = 0, place = 0; i < list->count; i++) {
        const epoch_t *epoch = &list->items[i];
        epochs->total_weight += epoch->weight;
        add_epoch(&filler, epoch, i + 1, (uint64_t)1 << bit++);
        if (bit == WORD_BITS || i + 1 == list->count || epoch[1].weight != epoch->weight) {
            end_word(&filler, place++, epoch->weight);
            bit = 0;
        }
    }
    sort_into_rows(epochs, &filler);
    free(filler.column);
    free(filler.span_stamps);
    free(filler.blocks.items);
    free(filler.words.items);
}

epochs_t *epochs_cut(const hot_t *hot, const uint32_t *footprint_bytes, size_t footprint_count,
                     size_t epoch_budget)
{
    const program_t *program = hot->program;
    const image_shape_t shape = assemble_likely_shape(program);
    cutter_t cutter = {.hot = hot, .size_bytes = NEW(uint32_t, hot->blocks.count)};
    for (size_t i = 0; i < hot->blocks.count; i++) {
        const block_t *block = &program->blocks.items[hot->blocks.items[i]];
        cutter.size_bytes[i] = program->isa->block_bytes(block, &shape);
    }
    epoch_list_t kept = {0};
    for (size_t i = 0; i < footprint_count; i++) {
        epoch_list_t all = cut(&cutter, footprint_bytes[i]);
        double loaded_bytes = 0;
        for (size_t e = 0; e < all.count; e++)
            loaded_bytes += (double)all.items[e].weight * footprint_bytes[i];
        sample(&all, epoch_budget / footprint_count, (float)(1e6 / MAX(loaded_bytes, 1)), &kept);
        free(all.items);
    }
    epochs_t *epochs = NEW(epochs_t, 1);
    fill_rows(epochs, hot, &kept);
    free(kept.items);
    free(cutter.size_bytes);
    return epochs;
}

void epochs_free(epochs_t *epochs)
{
    free(epochs->rows);
    free(epochs->words);
    free(epochs);
}

/* For a short row and a long one, such as a dispatcher's and that of one of its many callees. */
COUNTS_BITS static float union_by_search(const epoch_row_t *few, const epoch_row_t *many)
{
    float added = 0;
    for (const epoch_word_t *word = few->words; word < few->words + few->count; word++) {
        const size_t after =
            memory_count_up_to(&many->words->place, many->count, sizeof *word, word->place);
        const bool is_shared = after > 0 && many->words[after - 1].place == word->place;
        added +=
            WEIGHT_OF(word->bits & ~(is_shared ? many->words[after - 1].bits : 0), word->weight);
    }
    return many->weight + added;
}

/* Takes the next word of two rows, of which neither has ended. Masks, because the CPU cannot
 * predict whose it is. */
static inline epoch_word_t take_either(const epoch_word_t **a, const epoch_word_t **b)
{
    const bool in_a = (*a)->place <= (*b)->place;
    const bool in_b = (*b)->place <= (*a)->place;
    epoch_word_t word = *(in_a ? *a : *b);
    word.bits |= (*b)->bits & -(uint64_t)in_b;
    *a += in_a;
    *b += in_b;
    return word;
}

COUNTS_BITS float epochs_union(const epoch_row_t *a, const epoch_row_t *b)
{
    const epoch_row_t *few = a->count < b->count ? a : b;
    const epoch_row_t *many = a->count < b->count ? b : a;
    if (many->count > LONG_ROW_WORDS && many->count / SEARCH_STEPS > few->count)
        return union_by_search(few, many);
    const epoch_word_t *x = a->words;
    const epoch_word_t *y = b->words;
    float weight = 0;
    while (x < a->words + a->count && y < b->words + b->count) {
        const epoch_word_t word = take_either(&x, &y);
        weight += WEIGHT_OF(word.bits, word.weight);
    }
    for (; x < a->words + a->count; x++)
        weight += WEIGHT_OF(x->bits, x->weight);
    for (; y < b->words + b->count; y++)
        weight += WEIGHT_OF(y->bits, y->weight);
    return weight;
}

epoch_row_t epochs_join(const epoch_row_t *a, const epoch_row_t *b)
{
    epoch_row_t row = {NEW(epoch_word_t, (size_t)a->count + b->count), 0, epochs_union(a, b)};
    const epoch_word_t *x = a->words;
    const epoch_word_t *y = b->words;
    while (x < a->words + a->count && y < b->words + b->count)
        row.words[row.count++] = take_either(&x, &y);
    while (x < a->words + a->count)
        row.words[row.count++] = *x++;
    while (y < b->words + b->count)
        row.words[row.count++] = *y++;
    return row;
}
