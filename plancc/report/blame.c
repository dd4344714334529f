/* Events are routed one at a time, so that a miss is known with the address that needed the unit.
 * An eviction is charged only when its victim is loaded again: the others cost nothing. */
#include "plancc/report/blame.h"

#include "common/progress.h"
#include "formats/image/image_squeeze.h"
#include "plancc/sim/buffer.h"
#include "plancc/sim/replay.h"
#include "plancc/sim/router.h"

/* A piece that a span runs through, and the line at which it comes in. */
typedef struct {
    uint32_t unit, line;
} step_t;

typedef struct {
    buffer_t buffer; /* first, as it is the context of the policy's calls */
    fragrt_evict_t *evict;
    const report_t *report;
    sites_t *sites;
    blame_t *blame;
    VECTOR(step_t) steps;
    size_t *first_step; /* for each span, and one more */
    uint32_t *evictor;  /* for each unit that has left, a function */
    bool *was_loaded;   /* for each unit */
    uint32_t entering;  /* the function that needs the unit being placed */
    size_t moment;
} tracker_t;

static uint32_t note_eviction(void *context, uint32_t at)
{
    tracker_t *tracker = context;
    tracker->evictor[tracker->buffer.unit_at[at]] = tracker->entering;
    return tracker->evict(context, at);
}

static site_function_t *function_of(const tracker_t *tracker, uint32_t line)
{
    return &tracker->sites->functions.items[tracker->sites->lines.items[line].function];
}

static void add_steps(tracker_t *tracker, const profile_span_t *span, bool *piece_ran)
{
    const image_t *image = tracker->report->image;
    if (span->address - image->base >= image->text_bytes)
        return;
    const uint32_t start = (uint32_t)(span->address - image->base);
    const image_piece_t *pieces = image->pieces.items;
    size_t i = COUNT_UP_TO(image->pieces, address, start);
    while (i > 0 && pieces[i - 1].address + pieces[i - 1].size_bytes > start)
        i--;
    for (; i < image->pieces.count && pieces[i].address < (uint64_t)start + span->size_bytes; i++) {
        if (pieces[i].flags & IMAGE_PIECE_COPY)
            continue;
        const uint32_t line =
            sites_line_at(tracker->sites, &pieces[i], MAX(start, pieces[i].address));
        PUSH(tracker->steps, (step_t){pieces[i].unit, line});
        const int region = tracker->report->plan->blueprints[pieces[i].unit] & BLUEPRINT_REGION;
        function_of(tracker, line)->run_bytes[region] += piece_ran[i] ? 0 : pieces[i].size_bytes;
        piece_ran[i] = true;
    }
}

static void list_steps(tracker_t *tracker)
{
    const profile_t *profile = tracker->report->scored;
    bool *piece_ran = NEW(bool, tracker->report->image->pieces.count);
    tracker->first_step = NEW(size_t, profile->span_count + 1);
    for (uint32_t span = 0; span < profile->span_count; span++) {
        add_steps(tracker, &profile->spans[span], piece_ran);
        tracker->first_step[span + 1] = tracker->steps.count;
    }
    free(piece_ran);
}

static void charge_miss(tracker_t *tracker, const step_t *step)
{
    const report_t *report = tracker->report;
    const uint32_t size_bytes = image_fetched_bytes(report->image, step->unit) +
                                plan_blueprint_bytes(&report->plan->layout);
    charge_t *charge = &tracker->sites->lines.items[step->line].charge;
    moment_t *moment = &tracker->blame->moments[tracker->moment];
    charge->misses++;
    charge->bytes_loaded += size_bytes;
    charge->load_seconds += cost_of_load(report->cost, size_bytes);
    if (!tracker->was_loaded[step->unit]) {
        tracker->was_loaded[step->unit] = true;
        moment->first_loads++;
        return;
    }
    charge->reloads++;
    moment->reloads++;
    tally_add(&charge->evicted_by, tracker->evictor[step->unit], 1);
}

/* The units are those that the router gives for one span, so they are among its steps, in order. */
static void enter_units(tracker_t *tracker, const step_t *step, const u32s_t *units)
{
    for (size_t i = 0; i < units->count; i++) {
        while (step->unit != units->items[i])
            step++;
        tracker->entering = tracker->sites->lines.items[step->line].function;
        if (buffer_enter(&tracker->buffer, step->unit))
            charge_miss(tracker, step);
    }
}

/* A row shows the last piece that starts at or before its middle, or else the unit's first. */
static void take_picture(tracker_t *tracker, moment_t *moment)
{
    const image_t *image = tracker->report->image;
    const buffer_t *buffer = &tracker->buffer;
    const uint64_t buffer_bytes = tracker->report->plan->layout.buffer_bytes;
    const image_piece_t *shown[BLAME_ROWS] = {0};
    uint32_t least_gap[BLAME_ROWS] = {0};
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        if (!buffer->loaded[piece->unit])
            continue;
        const uint32_t at = buffer->place_of[piece->unit];
        const uint32_t end = at + image->units.items[piece->unit].code_bytes;
        for (uint64_t row = at * (uint64_t)BLAME_ROWS / buffer_bytes; row < BLAME_ROWS; row++) {
            const uint32_t middle = (uint32_t)((2 * row + 1) * buffer_bytes / 2 / BLAME_ROWS);
            if (middle >= end)
                break;
            const uint32_t start = at + piece->offset;
            const uint32_t gap = start <= middle ? middle - start : IMAGE_MAX_UNIT_BYTES + start;
            if (middle >= at && (!shown[row] || gap < least_gap[row])) {
                shown[row] = piece;
                least_gap[row] = gap;
            }
        }
    }
    for (size_t row = 0; row < BLAME_ROWS; row++) {
        moment->functions[row] = BLAME_EMPTY;
        if (!shown[row])
            continue;
        const uint32_t line = sites_line_at(tracker->sites, shown[row], shown[row]->address);
        moment->functions[row] = tracker->sites->lines.items[line].function;
    }
}

static uint64_t all_instructions(const counts_t *counts)
{
    return counts->instructions + counts->idle_instructions;
}

/* Ends the moments that lie within the first `instructions`, and returns where the next ends. */
static uint64_t end_moments(tracker_t *tracker, uint64_t instructions)
{
    const uint64_t total = all_instructions(&tracker->blame->counts);
    for (; tracker->moment + 1 < BLAME_MOMENTS; tracker->moment++) {
        const uint64_t end = total * (tracker->moment + 1) / BLAME_MOMENTS;
        if (end > instructions)
            return end;
        take_picture(tracker, &tracker->blame->moments[tracker->moment]);
    }
    return UINT64_MAX;
}

static void play(tracker_t *tracker)
{
    profile_t *profile = tracker->report->scored;
    router_t *router = router_new(tracker->report->image, profile->spans, profile->span_count);
    u32s_t units = {0};
    const uint32_t *events = NULL;
    uint64_t instructions = 0;
    uint64_t moment_end = 0;
    profile_rewind(profile);
    for (size_t count; (count = profile_next(profile, &events)) > 0;) {
        for (const uint32_t *span = events; span < events + count; span++) {
            if (instructions >= moment_end)
                moment_end = end_moments(tracker, instructions);
            instructions += profile->spans[*span].instructions;
            units.count = 0;
            router_route(router, span, 1, &units);
            if (tracker->first_step[*span] == tracker->first_step[*span + 1])
                continue;
            const step_t *step = &tracker->steps.items[tracker->first_step[*span]];
            function_of(tracker, step->line)->instructions += profile->spans[*span].instructions;
            enter_units(tracker, step, &units);
        }
        progress_show("tracing misses", instructions, all_instructions(&tracker->blame->counts));
    }
    progress_end();
    end_moments(tracker, instructions);
    take_picture(tracker, &tracker->blame->moments[BLAME_MOMENTS - 1]);
    router_free(router);
    free(units.items);
}

static void sum_functions(sites_t *sites)
{
    for (const site_t *line = sites->lines.items; line < sites->lines.items + sites->lines.count;
         line++) {
        charge_t *sum = &sites->functions.items[line->function].charge;
        sum->misses += line->charge.misses;
        sum->reloads += line->charge.reloads;
        sum->bytes_loaded += line->charge.bytes_loaded;
        sum->load_seconds += line->charge.load_seconds;
        for (size_t i = 0; i < line->charge.evicted_by.count; i++) {
            const tally_t by = line->charge.evicted_by.items[i];
            tally_add(&sum->evicted_by, by.function, by.count);
            tally_add(&sites->functions.items[by.function].evicts, line->function, by.count);
        }
    }
}

blame_t *blame_run(const report_t *report, sites_t *sites)
{
    const size_t unit_count = report->image->units.count;
    tracker_t tracker = {.report = report,
                         .sites = sites,
                         .blame = NEW(blame_t, 1),
                         .evictor = NEW(uint32_t, unit_count),
                         .was_loaded = NEW(bool, unit_count)};
    replay(report->image, report->plan, report->cost, report->scored, &tracker.blame->counts, NULL);
    list_steps(&tracker);
    buffer_open(&tracker.buffer, report->image, report->plan, false);
    if (buffer_is_plain(&tracker.buffer))
        tracker.buffer.place_of = NEW(uint32_t, unit_count);
    tracker.evict = tracker.buffer.policy.evict;
    tracker.buffer.policy.evict = note_eviction;
    play(&tracker);
    sum_functions(sites);
    buffer_close(&tracker.buffer);
    free(tracker.steps.items);
    free(tracker.first_step);
    free(tracker.evictor);
    free(tracker.was_loaded);
    return tracker.blame;
}
