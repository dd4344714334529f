#include "plancc/sim/replay.h"

#include <math.h>
#include <string.h>

#include "common/fail.h"
#include "common/parallel.h"
#include "common/progress.h"
#include "formats/image/image_squeeze.h"
#include "formats/plan/adaptive.h"
#include "plancc/sim/bound.h"
#include "plancc/sim/buffer.h"
#include "plancc/sim/crossings.h"
#include "plancc/sim/router.h"

/* Large enough for the threads' start not to matter. */
enum { BATCH_UNITS = 1 << 18 };

void replay_require_match(const image_t *image, const char *image_path, const profile_t *profile)
{
    if (memcmp(image->program_hash, profile->program_hash, SHA256_BYTES) != 0)
        fail("%s: records another program, or another build, than %s holds; it is of %s, so "
             "profile and plan the "
             "same file",
             profile->path, image_path, profile->program_path);
}

static uint64_t times(uint64_t count, double weight)
{
    return (uint64_t)llround((double)count * weight);
}

static void add_side_reads(counts_t *counts, const cost_t *cost, uint64_t misses, double by_address)
{
    const side_reads_t side = cost_side_reads(cost, by_address / (double)MAX(misses, 1));
    counts->misses_by_address += (uint64_t)llround(by_address);
    counts->requests += times(misses, side.reads);
    counts->side_bytes += times(misses, side.bytes);
    counts->sectors += cost->sector_bytes ? times(misses, side.reads) : 0;
}

static void add_crossings(counts_t *counts, const crossings_t *crossings)
{
    for (toll_t toll = 0; toll < TOLL_CROSSINGS; toll++)
        counts->crossings[toll] += (uint64_t)llround(crossings->counts[toll]);
}

static void add_totals(counts_t *counts, const image_t *image, const plan_t *plan,
                       const cost_t *cost, const uint64_t *unit_misses,
                       const crossings_t *crossings)
{
    uint64_t misses = 0;
    double by_address = 0;
    for (size_t unit = 0; unit < image->units.count; unit++) {
        const uint32_t size_bytes =
            image_fetched_bytes(image, unit) + plan_blueprint_bytes(&plan->layout);
        const uint32_t expanded_bytes = image_decoded_bytes(image, unit);
        const double share = crossings->by_address ? crossings->by_address[unit] : 0;
        if (unit_misses[unit] == 0)
            continue;
        misses += unit_misses[unit];
        by_address += (double)unit_misses[unit] * share;
        counts->longest_stall_seconds =
            MAX(counts->longest_stall_seconds,
                cost_of_miss(cost, size_bytes, expanded_bytes, share > 0));
        counts->bytes_loaded += unit_misses[unit] * size_bytes;
        counts->bytes_expanded += unit_misses[unit] * expanded_bytes;
        counts->requests += unit_misses[unit] * cost_requests(cost, size_bytes);
    }
    counts->misses += misses;
    counts->switches += misses;
    add_side_reads(counts, cost, misses, by_address);
}

/* The bound holds for every plan, so it leaves out the blueprint's byte and sectors, and lets a
 * compressed unit wait in the buffer as a victim. */
static bound_t *start_bound(const image_t *image, const plan_t *plan, const cost_t *cost,
                            uint32_t *size_bytes, double *seconds)
{
    cost_t without_sectors = *cost;
    without_sectors.sector_bytes = 0;
    for (size_t unit = 0; unit < image->units.count; unit++) {
        size_bytes[unit] =
            MIN(image->units.items[unit].code_bytes, image->units.items[unit].stored_bytes);
        seconds[unit] = cost_of_load(&without_sectors, image_fetched_bytes(image, unit));
    }
    return bound_new((uint32_t)image->units.count, size_bytes, seconds, plan->layout.buffer_bytes);
}

typedef struct {
    buffer_t buffer;
    uint64_t *unit_misses;

    uint32_t reach_bytes; /* of a link, or 0 */

    /* For a store with sectors. */
    uint32_t *starts; /* of each unit, and the end of the last; or NULL */
    uint32_t sector_bytes, kept_sector;
    bool keeps_sector; /* from one miss to the next, as no other read comes between */

    /* For a run under an adaptive server. The buffer reads each blueprint as it was sent. */
    const plan_t *plan;
    adaptive_t adaptive;
    uint8_t *sent;
} run_t;

static void open_run(run_t *run, const image_t *image, const plan_t *plan, const cost_t *cost,
                     bool counts_links)
{
    buffer_open(&run->buffer, image, plan, counts_links);
    run->reach_bytes = cost->tolls ? cost->tolls->reach_bytes : 0;
    if (run->reach_bytes && !run->buffer.place_of)
        run->buffer.place_of = NEW(uint32_t, image->units.count);
    if (cost->sector_bytes == 0)
        return;
    run->sector_bytes = cost->sector_bytes;
    run->kept_sector = UINT32_MAX;
    run->keeps_sector = cost_side_reads(cost, 0).reads < 1;
    run->starts = NEW(uint32_t, image->units.count + 1);
    for (size_t unit = 0; unit < image->units.count; unit++)
        run->starts[unit + 1] = run->starts[unit] + image_fetched_bytes(image, unit);
}

static void close_run(run_t *run)
{
    buffer_close(&run->buffer);
    free(run->starts);
}

static inline void count_miss(run_t *run, uint32_t unit)
{
    run->unit_misses[unit]++;
    if (!run->starts)
        return;
    const uint32_t first = run->starts[unit] / run->sector_bytes;
    const uint32_t last = (run->starts[unit + 1] - 1) / run->sector_bytes;
    run->buffer.counts.sectors += last - first + (first != run->kept_sector);
    run->kept_sector = run->keeps_sector ? last : UINT32_MAX;
}

static void enter_adaptively(run_t *run, const u32s_t *units)
{
    buffer_t *buffer = &run->buffer;
    const bool is_plain = buffer_is_plain(buffer);
    for (size_t i = 0; i < units->count; i++) {
        const uint32_t unit = units->items[i];
        if (!buffer->loaded[unit])
            run->sent[unit] = adaptive_blueprint(&run->adaptive, buffer->image, run->plan, unit);
        else if (is_plain)
            continue;
        if (is_plain)
            buffer_load(buffer, unit);
        else if (!buffer_enter(buffer, unit))
            continue;
        count_miss(run, unit);
        adaptive_count(&run->adaptive, unit);
    }
}

static void enter_with_reach(run_t *run, const u32s_t *units)
{
    buffer_t *buffer = &run->buffer;
    for (const uint32_t *unit = units->items; unit < units->items + units->count; unit++) {
        const uint32_t from =
            buffer->current == FRAGRT_NOWHERE ? 0 : buffer->place_of[buffer->current];
        const bool was_loaded = buffer->loaded[*unit];
        if (buffer_enter(buffer, *unit))
            count_miss(run, *unit);
        const uint32_t to = buffer->place_of[*unit];
        buffer->counts.entries++;
        buffer->counts.far_entries +=
            was_loaded && MAX(from, to) - MIN(from, to) > run->reach_bytes;
    }
}

static void enter_units(run_t *run, const u32s_t *units)
{
    if (run->reach_bytes) {
        enter_with_reach(run, units);
        return;
    }
    const uint8_t *loaded = run->buffer.loaded;
    const uint32_t *end = units->items + units->count;
    if (!buffer_is_plain(&run->buffer)) {
        const bool sees_hits = buffer_sees_hits(&run->buffer);
        for (const uint32_t *unit = units->items; unit < end; unit++)
            if ((sees_hits || !loaded[*unit]) && buffer_enter(&run->buffer, *unit))
                count_miss(run, *unit);
        return;
    }
    for (const uint32_t *unit = units->items; unit < end; unit++) {
        if (!loaded[*unit]) {
            buffer_load(&run->buffer, *unit);
            count_miss(run, *unit);
        }
    }
}

/* One batch of units is read while the runs and the bound go through the one before. */
typedef struct {
    profile_t *profile;
    router_t *router;
    crosser_t *crosser; /* NULL but for firmware */
    uint64_t *span_runs, events_read;
    u32s_t ready, next;
    run_t *runs;
    size_t run_count;
    bound_t *bound;
} player_t;

static void read_batch(player_t *player)
{
    uint64_t *span_runs = player->span_runs;
    u32s_t units = player->next;
    units.count = 0;
    const uint32_t *events = NULL;
    size_t count = 0;
    while (units.count < BATCH_UNITS && (count = profile_next(player->profile, &events)) > 0) {
        for (size_t i = 0; i < count; i++)
            span_runs[events[i]]++;
        router_route(player->router, events, count, &units);
        if (player->crosser)
            crosser_add(player->crosser, events, count, 1);
        player->events_read += count;
    }
    player->next = units;
}

static void play_part(void *context, size_t part)
{
    player_t *player = context;
    const u32s_t units = player->ready;
    if (part == 0) {
        read_batch(player);
    } else if (part <= player->run_count) {
        run_t *run = &player->runs[part - 1];
        (run->sent ? enter_adaptively : enter_units)(run, &units);
    } else {
        bound_add(player->bound, units.items, units.count);
    }
}

/* Returns how often each span ran. */
static uint64_t *play(const image_t *image, profile_t *profile, run_t *runs, size_t run_count,
                      bound_t *bound, crosser_t *crosser)
{
    player_t player = {.profile = profile,
                       .crosser = crosser,
                       .router = router_new(image, profile->spans, profile->span_count),
                       .span_runs = NEW(uint64_t, profile->span_count),
                       .runs = runs,
                       .run_count = run_count,
                       .bound = bound};
    profile_rewind(profile);
    read_batch(&player);
    while (player.next.count > 0) {
        const u32s_t spare = player.ready;
        player.ready = player.next;
        player.next = spare;
        parallel_for(1 + run_count + (bound != NULL), play_part, &player);
        progress_show("simulating", player.events_read, profile->event_count);
    }
    progress_end();
    router_free(player.router);
    free(player.ready.items);
    free(player.next.items);
    return player.span_runs;
}

static void add_work(counts_t *counts, const profile_span_t *spans, const uint8_t *marks,
                     size_t index, uint64_t runs)
{
    const profile_span_t *span = &spans[index];
    const bool is_idle = marks && (marks[index] & SPAN_IS_IDLE);
    counts->fragments += span->ends_fragment ? runs : 0;
    *(is_idle ? &counts->idle_instructions : &counts->instructions) += runs * span->instructions;
}

static void add_upkeep(counts_t *counts, const counts_t *upkeep, double weight)
{
    counts->evictions += times(upkeep->evictions, weight);
    counts->switches += times(upkeep->switches, weight);
    counts->entries += times(upkeep->entries, weight);
    counts->far_entries += times(upkeep->far_entries, weight);
    counts->sectors += times(upkeep->sectors, weight);
    counts->recalls += times(upkeep->recalls, weight);
    counts->bytes_expanded += times(upkeep->bytes_expanded, weight);
    counts->bytes_moved += times(upkeep->bytes_moved, weight);
    counts->links += times(upkeep->links, weight);
    counts->unlinks += times(upkeep->unlinks, weight);
    counts->eviction_rounds += times(upkeep->eviction_rounds, weight);
}

static void start_adapting(run_t *run, const image_t *image, const plan_t *plan,
                           plan_adaptive_t rule)
{
    run->plan = plan;
    run->buffer.blueprints = run->sent = COPY(plan->blueprints, image->units.count);
    adaptive_open(&run->adaptive, rule);
}

/* `rules` is NULL, or has one for each plan. */
static void replay_runs(const image_t *image, const plan_t *plans, const plan_adaptive_t *rules,
                        size_t plan_count, const cost_t *cost, profile_t *profile, counts_t *counts,
                        double *bound_seconds, bool counts_links)
{
    uint32_t *size_bytes = NEW(uint32_t, image->units.count);
    double *seconds = NEW(double, image->units.count);
    bound_t *bound = bound_seconds ? start_bound(image, plans, cost, size_bytes, seconds) : NULL;
    run_t *runs = NEW(run_t, plan_count);
    for (size_t i = 0; i < plan_count; i++) {
        open_run(&runs[i], image, &plans[i], cost, counts_links);
        runs[i].unit_misses = NEW(uint64_t, image->units.count);
        if (rules)
            start_adapting(&runs[i], image, &plans[i], rules[i]);
    }
    crosser_t *crosser =
        cost->tolls ? crosser_new(image, profile->spans, profile->marks, profile->span_count)
                    : NULL;
    uint64_t *span_runs = play(image, profile, runs, plan_count, bound, crosser);
    crossings_t crossings = crosser ? crosser_finish(crosser, cost->tolls) : (crossings_t){0};
    for (size_t i = 0; i < plan_count; i++) {
        for (uint32_t span = 0; span < profile->span_count; span++)
            add_work(&counts[i], profile->spans, profile->marks, span, span_runs[span]);
        add_totals(&counts[i], image, &plans[i], cost, runs[i].unit_misses, &crossings);
        add_crossings(&counts[i], &crossings);
        add_upkeep(&counts[i], &runs[i].buffer.counts, 1);
        close_run(&runs[i]);
        free(runs[i].unit_misses);
        adaptive_close(&runs[i].adaptive);
        free(runs[i].sent);
    }
    if (bound)
        *bound_seconds += bound_finish(bound);
    crossings_free(&crossings);
    free(runs);
    free(span_runs);
    free(size_bytes);
    free(seconds);
}

void replay_all(const image_t *image, const plan_t *plans, size_t plan_count, const cost_t *cost,
                profile_t *profile, counts_t *counts, double *bound_seconds)
{
    replay_runs(image, plans, NULL, plan_count, cost, profile, counts, bound_seconds,
                !image->squeeze);
}

void replay_adaptive(const image_t *image, const plan_t *plan, const plan_adaptive_t *rules,
                     size_t rule_count, const cost_t *cost, profile_t *profile, counts_t *counts,
                     double *bound_seconds)
{
    plan_t *plans = NEW(plan_t, rule_count);
    for (size_t i = 0; i < rule_count; i++)
        plans[i] = *plan;
    replay_runs(image, plans, rules, rule_count, cost, profile, counts, bound_seconds, false);
    free(plans);
}

void replay(const image_t *image, const plan_t *plan, const cost_t *cost, profile_t *profile,
            counts_t *counts, double *bound_seconds)
{
    replay_runs(image, plan, NULL, 1, cost, profile, counts, bound_seconds, false);
}

/* A window of one run stands for itself, or has the one weight that all the others have. */
typedef struct {
    double weight;
    uint64_t *unit_misses;
    counts_t upkeep;
} window_kind_t;

static void play_sample(run_t *run, const trace_t *trace, window_kind_t kinds[2], bound_t *bound)
{
    router_t *router = router_new(run->buffer.image, trace->spans.items, trace->spans.count);
    u32s_t units = {0};
    for (uint32_t i = 0, start = 0; i < trace->windows.count;
         start = trace->windows.items[i++].end) {
        const window_t *window = &trace->windows.items[i];
        window_kind_t *kind = &kinds[window->weight != 1];
        kind->weight = window->weight;
        units.count = 0;
        router_route(router, trace->events.items + start, window->end - start, &units);
        run->unit_misses = kind->unit_misses;
        run->buffer.counts = kind->upkeep;
        enter_units(run, &units);
        kind->upkeep = run->buffer.counts;
        if (bound)
            bound_add_weighted(bound, units.items, units.count, window->weight);
    }
    free(units.items);
    router_free(router);
}

void replay_sample(const image_t *image, const plan_t *plan, const cost_t *cost,
                   const trace_t *trace, counts_t *counts, double *bound_seconds)
{
    uint32_t *size_bytes = NEW(uint32_t, image->units.count);
    double *seconds = NEW(double, image->units.count);
    bound_t *bound = bound_seconds ? start_bound(image, plan, cost, size_bytes, seconds) : NULL;
    window_kind_t kinds[2] = {{.unit_misses = NEW(uint64_t, image->units.count)},
                              {.unit_misses = NEW(uint64_t, image->units.count)}};
    run_t run = {0};
    open_run(&run, image, plan, cost, false);
    play_sample(&run, trace, kinds, bound);
    close_run(&run);
    crossings_t crossings =
        cost->tolls ? crossings_of_sample(image, trace, cost->tolls) : (crossings_t){0};
    add_crossings(counts, &crossings);
    for (window_kind_t *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
        for (size_t unit = 0; unit < image->units.count; unit++)
            kind->unit_misses[unit] = times(kind->unit_misses[unit], kind->weight);
        add_totals(counts, image, plan, cost, kind->unit_misses, &crossings);
        add_upkeep(counts, &kind->upkeep, kind->weight);
        free(kind->unit_misses);
    }
    crossings_free(&crossings);
    for (size_t span = 0; span < trace->spans.count; span++)
        add_work(counts, trace->spans.items, trace->marks.items, span,
                 (uint64_t)trace->span_runs[span]);
    if (bound)
        *bound_seconds += bound_finish(bound);
    free(size_bytes);
    free(seconds);
}
