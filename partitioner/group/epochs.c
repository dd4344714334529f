#include "partitioner/group/epochs.h"

#include "partitioner/group/assemble.h"

enum { WORD_BITS = 64 };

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

/* Epochs of one weight share words. Returns the bit of each. */
static uint32_t *assign_bits(epochs_t *epochs, epoch_list_t *list)
{
    SORT(*list, by_weight);
    uint32_t *bits = NEW(uint32_t, list->count);
    epochs->weights = NEW(float, list->count);
    for (uint32_t i = 0, bit = 0; i < list->count; i++, bit++) {
        if (i > 0 && list->items[i].weight != list->items[i - 1].weight)
            bit = (bit + WORD_BITS - 1) / WORD_BITS * WORD_BITS;
        bits[i] = bit;
        epochs->total_weight += list->items[i].weight;
        epochs->weights[bit / WORD_BITS] = list->items[i].weight;
        epochs->words = bit / WORD_BITS + 1;
    }
    return bits;
}

static void fill_rows(epochs_t *epochs, const hot_t *hot, epoch_list_t *list)
{
    uint32_t *bits = assign_bits(epochs, list);
    uint32_t *stamps = NEW(uint32_t, hot->trace->spans.count);
    epochs->bits = NEW(uint64_t, hot->blocks.count * epochs->words);
    for (uint32_t i = 0; i < list->count; i++) {
        uint64_t *column = epochs->bits + bits[i] / WORD_BITS;
        for (uint32_t at = list->items[i].start; at < list->items[i].end; at++) {
            const uint32_t span = hot->trace->events.items[at];
            if (stamps[span] == i + 1)
                continue;
            stamps[span] = i + 1;
            for (uint32_t block = hot->ranges[span].first; block < hot->ranges[span].end; block++)
                column[block * epochs->words] |= (uint64_t)1 << bits[i] % WORD_BITS;
        }
    }
    free(stamps);
    free(bits);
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
    free(epochs->bits);
    free(epochs->weights);
    free(epochs);
}

/* Grouping spends most of its time here, and the baseline x86-64 has no instruction for it. */
#ifdef __x86_64__
__attribute__((target("popcnt")))
#endif
float epochs_union(const epochs_t *epochs, const uint64_t *a, const uint64_t *b)
{
    float weight = 0;
    for (size_t i = 0; i < epochs->words; i++)
        weight += (float)__builtin_popcountll(a[i] | b[i]) * epochs->weights[i];
    return weight;
}
