/* Each rival has items, which are lines or overlays, and lists for each span those that it needs.
 */
#include "plancc/sim/rivals.h"

enum { LEAST_LINE_BYTES = 16, MOST_LINE_BYTES = 1024, WAYS = 2, COMMAND_BYTES = 4 };

typedef struct {
    u32s_t items;
    uint32_t *starts; /* in `items`, for each span and one more */
} needs_t;

/* Adds the items of the bytes from `start` to `end`, which are in one piece. */
typedef void need_t(const void *context, size_t piece, uint32_t start, uint32_t end, u32s_t *items);

static needs_t list_needs(const contest_t *contest, need_t *need, const void *context)
{
    const image_t *image = contest->image;
    const image_piece_t *pieces = image->pieces.items;
    const profile_t *profile = contest->profile;
    needs_t needs = {.starts = NEW(uint32_t, profile->span_count + 1)};
    RESERVE(needs.items, profile->span_count + 1U);
    for (uint32_t span = 0; span < profile->span_count; span++) {
        const uint32_t start =
            (uint32_t)MIN(profile->spans[span].address - image->base, image->text_bytes);
        const uint32_t end = start + profile->spans[span].size_bytes;
        size_t i = COUNT_UP_TO(image->pieces, address, start);
        while (i > 0 && pieces[i - 1].address + pieces[i - 1].size_bytes > start)
            i--;
        for (; i < image->pieces.count && pieces[i].address < end; i++)
            if (!(pieces[i].flags & IMAGE_PIECE_COPY))
                need(context, i, MAX(start, pieces[i].address),
                     MIN(end, pieces[i].address + pieces[i].size_bytes), &needs.items);
        needs.starts[span + 1] = (uint32_t)needs.items.count;
    }
    return needs;
}

static inline void play(const contest_t *contest, needs_t needs, void (*use)(void *, uint32_t),
                        void *context)
{
    const uint32_t *events = NULL;
    uint32_t last = UINT32_MAX;
    profile_rewind(contest->profile);
    for (size_t count; (count = profile_next(contest->profile, &events)) > 0;)
        for (const uint32_t *span = events; span < events + count; span++)
            for (uint32_t i = needs.starts[*span]; i < needs.starts[*span + 1]; i++)
                if (needs.items.items[i] != last)
                    use(context, last = needs.items.items[i]);
    free(needs.items.items);
    free(needs.starts);
}

typedef struct {
    rival_t result;
    uint32_t set_count;
    uint32_t (*sets)[WAYS]; /* each line's number plus one, the most recent first */
} cache_t;

static void need_lines(const void *context, size_t piece, uint32_t start, uint32_t end,
                       u32s_t *items)
{
    const uint32_t line_bytes = ((const cache_t *)context)->result.line_bytes;
    (void)piece;
    for (uint32_t line = start / line_bytes; line * line_bytes < end; line++)
        PUSH(*items, line);
}

static void use_line(void *context, uint32_t line)
{
    cache_t *cache = context;
    uint32_t *set = cache->sets[line % cache->set_count];
    if (set[0] == line + 1)
        return;
    cache->result.misses += set[1] != line + 1;
    set[1] = set[0];
    set[0] = line + 1;
}

/* With no driver to run, a request to a serial flash is only a command and an address. */
static double line_seconds(const cost_t *cost, uint32_t line_bytes)
{
    const double seconds = cost_of_load(cost, line_bytes);
    return cost->block_bytes || cost->sector_bytes
               ? seconds
               : MIN(seconds, (COMMAND_BYTES + line_bytes) * cost->byte_seconds);
}

rival_t rival_cache(const contest_t *contest)
{
    rival_t best = {0};
    for (uint32_t line_bytes = LEAST_LINE_BYTES;
         line_bytes <= MIN(MOST_LINE_BYTES, contest->buffer_bytes / WAYS); line_bytes *= 2) {
        cache_t cache = {
            {.line_bytes = line_bytes}, contest->buffer_bytes / WAYS / line_bytes, NULL};
        cache.sets = memory_zeroed(cache.set_count, sizeof *cache.sets);
        play(contest, list_needs(contest, need_lines, &cache), use_line, &cache);
        free(cache.sets);
        cache.result.bytes_loaded = cache.result.misses * line_bytes;
        cache.result.seconds =
            (double)cache.result.misses * line_seconds(contest->cost, line_bytes);
        if (best.line_bytes == 0 || cache.result.seconds < best.seconds)
            best = cache.result;
    }
    return best;
}

/* The loaded ones are in a ring, whose head is overlay 0. */
typedef struct {
    uint32_t size_bytes, older, newer;
    bool is_loaded;
} overlay_t;

typedef struct {
    const contest_t *contest;
    rival_t result;
    VECTOR(overlay_t) overlays;
    uint32_t *overlay_of; /* each piece */
    uint32_t free_bytes;
} manager_t;

static int by_value(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static void form_overlays(manager_t *manager, const binary_t *binary)
{
    const image_t *image = manager->contest->image;
    u32s_t starts = {0};
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->type == STT_FUNC && symbol->address - image->base < image->text_bytes)
            PUSH(starts,
                 (uint32_t)(symbol->address - image->base) & ~format_isa_code_bit(image->isa));
    }
    SORT(starts, by_value);
    PUSH(manager->overlays, (overlay_t){0});
    for (size_t i = 0, passed = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        if (piece->flags & IMAGE_PIECE_COPY)
            continue;
        bool is_new = i == 0 || manager->overlays.items[manager->overlays.count - 1].size_bytes +
                                        piece->size_bytes >
                                    manager->contest->buffer_bytes;
        for (; passed < starts.count && starts.items[passed] <= piece->address; passed++)
            is_new = true;
        if (is_new)
            PUSH(manager->overlays, (overlay_t){0});
        manager->overlay_of[i] = (uint32_t)manager->overlays.count - 1;
        manager->overlays.items[manager->overlay_of[i]].size_bytes += piece->size_bytes;
    }
    free(starts.items);
}

static void need_overlay(const void *context, size_t piece, uint32_t start, uint32_t end,
                         u32s_t *items)
{
    (void)start, (void)end;
    PUSH(*items, ((const manager_t *)context)->overlay_of[piece]);
}

static void take_out(manager_t *manager, overlay_t *overlay)
{
    manager->overlays.items[overlay->older].newer = overlay->newer;
    manager->overlays.items[overlay->newer].older = overlay->older;
    manager->free_bytes += overlay->size_bytes;
    overlay->is_loaded = false;
}

static void use_overlay(void *context, uint32_t number)
{
    manager_t *manager = context;
    const cost_t *cost = manager->contest->cost;
    overlay_t *head = manager->overlays.items;
    overlay_t *overlay = head + number;
    if (overlay->is_loaded) {
        take_out(manager, overlay);
    } else {
        manager->result.misses++;
        manager->result.bytes_loaded += overlay->size_bytes;
        manager->result.seconds +=
            cost_of_load(cost, overlay->size_bytes) + cost->switch_instructions / cost->cpu_hertz;
    }
    while (manager->free_bytes < overlay->size_bytes)
        take_out(manager, head + head->newer);
    *overlay = (overlay_t){overlay->size_bytes, head->older, 0, true};
    head[head->older].newer = number;
    head->older = number;
    manager->free_bytes -= overlay->size_bytes;
}

rival_t rival_overlays(const contest_t *contest, const binary_t *binary)
{
    manager_t manager = {.contest = contest,
                         .overlay_of = NEW(uint32_t, contest->image->pieces.count),
                         .free_bytes = contest->buffer_bytes};
    form_overlays(&manager, binary);
    play(contest, list_needs(contest, need_overlay, &manager), use_overlay, &manager);
    free(manager.overlays.items);
    free(manager.overlay_of);
    return manager.result;
}
