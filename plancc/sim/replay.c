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

static void add_totals(counts_t *counts, const image_t *image, const plan_t *plan,
                       const cost_t *cost, const uint64_t *unit_misses)
{
    for (size_t unit = 0; unit < image->units.count; unit++) {
        const uint32_t size_bytes =
            image_loaded_bytes(image, unit) + plan_blueprint_bytes(&plan->layout);
        counts->misses += unit_misses[unit];
        counts->switches += unit_misses[unit];
        counts->bytes_loaded += unit_misses[unit] * size_bytes;
        counts->bytes_expanded +=
            unit_misses[unit] * image_expanded_bytes(&image->units.items[unit]);
        counts->requests += unit_misses[unit] * cost_requests(cost, size_bytes);
    }
}

/* The bound holds for every plan, so it leaves out the blueprint's byte, and lets a compressed unit
 * wait in the buffer as a victim. */
static bound_t *start_bound(const image_t *image, const plan_t *plan, const cost_t *cost,
                            uint32_t *size_bytes, double *seconds)
{
    for (size_t unit = 0; unit < image->units.count; unit++) {
        size_bytes[unit] =
            MIN(image->units.items[unit].code_bytes, image->units.items[unit].stored_bytes);
        seconds[unit] = cost_of_load(cost, image_loaded_bytes(image, unit));
    }
    return bound_new((uint32_t)image->units.count, size_bytes, seconds, plan->layout.buffer_bytes);
}

typedef struct {
    buffer_t buffer;
    uint64_t *unit_misses;

    /* For a run under an adaptive server. The buffer reads each blueprint as it was sent. */
    const plan_t *plan;
    adaptive_t adaptive;
    uint8_t *sent;
} run_t;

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
        run->unit_misses[unit]++;
        adaptive_count(&run->adaptive, unit);
    }
}

static void enter_units(run_t *run, const u32s_t *units)
{
    const uint8_t *loaded = run->buffer.loaded;
    const uint32_t *end = units->items + units->count;
    if (!buffer_is_plain(&run->buffer)) {
        const bool sees_hits = buffer_sees_hits(&run->buffer);
        for (const uint32_t *unit = units->items; unit < end; unit++)
            if ((sees_hits || !loaded[*unit]) && buffer_enter(&run->buffer, *unit))
                run->unit_misses[*unit]++;
        return;
    }
    for (const uint32_t *unit = units->items; unit < end; unit++) {
        if (!loaded[*unit]) {
            buffer_load(&run->buffer, *unit);
            run->unit_misses[*unit]++;
        }
    }
}

/* One batch of units is read while the runs and the bound go through the one before. */
typedef struct {
    profile_t *profile;
    router_t *router;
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
                      bound_t *bound)
{
    player_t player = {.profile = profile,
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

static void add_work(counts_t *counts, const profile_span_t *span, uint64_t runs)
{
    counts->fragments += span->ends_fragment ? runs : 0;
    counts->instructions += runs * span->instructions;
}

static uint64_t times(uint64_t count, double weight)
{
    return (uint64_t)llround((double)count * weight);
}

static void add_upkeep(counts_t *counts, const counts_t *upkeep, double weight)
{
    counts->evictions += times(upkeep->evictions, weight);
    counts->switches += times(upkeep->switches, weight);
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
        buffer_open(&runs[i].buffer, image, &plans[i], counts_links);
        runs[i].unit_misses = NEW(uint64_t, image->units.count);
        if (rules)
            start_adapting(&runs[i], image, &plans[i], rules[i]);
    }
    uint64_t *span_runs = play(image, profile, runs, plan_count, bound);
    for (size_t i = 0; i < plan_count; i++) {
        for (uint32_t span = 0; span < profile->span_count; span++)
            add_work(&counts[i], &profile->spans[span], span_runs[span]);
        add_totals(&counts[i], image, &plans[i], cost, runs[i].unit_misses);
        add_upkeep(&counts[i], &runs[i].buffer.counts, 1);
        buffer_close(&runs[i].buffer);
        free(runs[i].unit_misses);
        adaptive_close(&runs[i].adaptive);
        free(runs[i].sent);
    }
    if (bound)
        *bound_seconds += bound_finish(bound);
    free(runs);
    free(span_runs);
    free(size_bytes);
    free(seconds);
}

void replay_all(const image_t *image, const plan_t *plans, size_t plan_count, const cost_t *cost,
                profile_t *profile, counts_t *counts, double *bound_seconds)
{
    replay_runs(image, plans, NULL, plan_count, cost, profile, counts, bound_seconds, true);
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
    buffer_open(&run.buffer, image, plan, false);
    play_sample(&run, trace, kinds, bound);
    buffer_close(&run.buffer);
    for (window_kind_t *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
        for (size_t unit = 0; unit < image->units.count; unit++)
            kind->unit_misses[unit] = times(kind->unit_misses[unit], kind->weight);
        add_totals(counts, image, plan, cost, kind->unit_misses);
        add_upkeep(counts, &kind->upkeep, kind->weight);
        free(kind->unit_misses);
    }
    for (size_t span = 0; span < trace->spans.count; span++)
        add_work(counts, &trace->spans.items[span], (uint64_t)trace->span_runs[span]);
    if (bound)
        *bound_seconds += bound_finish(bound);
    free(size_bytes);
    free(seconds);
}
