/* Clustering works from an estimate. This looks at the units that a simulation finds costliest, and
 * tries to merge each with the unit that most often leads to it, to copy it into its busy callers
 * if it is small, and to split off its colder blocks. Edits name units by their number at the start
 * of a round; a unit that is merged away stays, empty, until the round ends. */
#include "plancc/search/reshape.h"

#include <math.h>

#include "common/parallel.h"
#include "common/progress.h"
#include "partitioner/group/assemble.h"

enum { BATCH = 4, MOST_COPIED_BYTES = 128, MOST_CALLERS = 64, UNITS_PER_EFFORT = 3 };

/* Smaller gains on the profile did not carry over to other inputs. */
static const double LEAST_GAIN = 0.008;

/* Of the load time. Each edit is judged on the whole program, and one to a unit that costs less
 * than this is all but sure not to gain enough. */
static const double LEAST_SHARE = 0.0005;

typedef enum { EDIT_MERGE, EDIT_COPY, EDIT_SPLIT } edit_kind_t;

typedef struct {
    edit_kind_t kind;
    uint32_t unit, into;
    grouping_t result;
    double badness;
} edit_t;

typedef struct {
    const search_t *search;
    grouping_t *grouping;
    uint32_t unit_bytes;
    double badness;
    VECTOR(edit_t) edits;
    size_t batch_start;
} shaper_t;

static const block_t *block_of(const shaper_t *shaper, const member_t *member)
{
    return &shaper->search->hot->program->blocks.items[member->block];
}

static double runs_of(const shaper_t *shaper, const member_t *member)
{
    const hot_t *hot = shaper->search->hot;
    return hot->index_of[member->block] == NO_BLOCK ? 0 : hot->runs[hot->index_of[member->block]];
}

static const member_t *first_of(const shaper_t *shaper, uint32_t unit)
{
    return shaper->grouping->members.items + grouping_start(shaper->grouping, unit);
}

static const member_t *end_of(const shaper_t *shaper, uint32_t unit)
{
    return shaper->grouping->members.items + shaper->grouping->ends.items[unit];
}

/* Adds to the unit being built. An original takes the place of a copy of the same block. */
static void add_once(grouping_t *out, member_t member)
{
    for (size_t i = grouping_start(out, out->ends.count); i < out->members.count; i++) {
        if (out->members.items[i].block == member.block) {
            out->members.items[i].copy &= member.copy;
            return;
        }
    }
    PUSH(out->members, member);
}

/* A copy must not lead to anything by address, or the simulator could not tell what runs next. */
static void add_guests(const shaper_t *shaper, const edit_t *edit, grouping_t *out)
{
    for (const member_t *member = first_of(shaper, edit->unit); member < end_of(shaper, edit->unit);
         member++) {
        const block_t *block = block_of(shaper, member);
        if (edit->kind == EDIT_MERGE)
            add_once(out, *member);
        else if (runs_of(shaper, member) > 0 &&
                 (block->end == END_RETURN || !block_leaves_by_address(block)))
            add_once(out, (member_t){member->block, true});
    }
}

/* The geometric mean of the runs of the unit's blocks. */
static double typical_runs(const shaper_t *shaper, uint32_t unit)
{
    double sum = 0;
    for (const member_t *member = first_of(shaper, unit); member < end_of(shaper, unit); member++)
        sum += log1p(runs_of(shaper, member));
    return expm1(sum / (double)MAX(end_of(shaper, unit) - first_of(shaper, unit), 1));
}

/* Whether `caller` makes a fair share of the calls to the code in `unit`. */
static bool is_busy_caller(const shaper_t *shaper, uint32_t caller, uint32_t unit)
{
    for (const member_t *from = first_of(shaper, caller); from < end_of(shaper, caller); from++) {
        const block_t *block = block_of(shaper, from);
        if (caller == unit || block->end != END_CALL)
            continue;
        for (const member_t *to = first_of(shaper, unit); to < end_of(shaper, unit); to++)
            if (block->target_block == to->block &&
                runs_of(shaper, from) * MOST_CALLERS > runs_of(shaper, to))
                return true;
    }
    return false;
}

static void end_unit(const shaper_t *shaper, grouping_t *out, bool changed)
{
    const size_t count = out->ends.count;
    if (changed)
        grouping_lay_out_unit(out, shaper->search->hot->program);
    if (out->ends.count == count)
        PUSH(out->ends, (uint32_t)out->members.count);
}

static grouping_t apply(const shaper_t *shaper, const edit_t *edit)
{
    grouping_t out = {0};
    const double least_runs =
        edit->kind == EDIT_SPLIT ? typical_runs(shaper, edit->unit) : INFINITY;
    for (uint32_t unit = 0; unit < shaper->grouping->ends.count; unit++) {
        const bool gives = unit == edit->unit && edit->kind != EDIT_COPY;
        const bool takes = edit->kind == EDIT_COPY ? is_busy_caller(shaper, unit, edit->unit)
                                                   : edit->kind == EDIT_MERGE && unit == edit->into;
        for (const member_t *member = first_of(shaper, unit); member < end_of(shaper, unit);
             member++)
            if (!gives || runs_of(shaper, member) >= least_runs)
                PUSH(out.members, *member);
        if (takes)
            add_guests(shaper, edit, &out);
        end_unit(shaper, &out, gives || takes);
    }
    for (const member_t *member = first_of(shaper, edit->unit);
         edit->kind == EDIT_SPLIT && member < end_of(shaper, edit->unit); member++)
        if (runs_of(shaper, member) < least_runs)
            PUSH(out.members, *member);
    grouping_lay_out_unit(&out, shaper->search->hot->program);
    return out;
}

static void try_edit(void *context, size_t index)
{
    shaper_t *shaper = context;
    edit_t *edit = &shaper->edits.items[shaper->batch_start + index];
    edit->result = apply(shaper, edit);
    edit->badness = judge_grouping(shaper->search, &edit->result, shaper->unit_bytes);
}

/* Keeps the best of each batch. Returns whether it kept any. */
static bool try_edits(shaper_t *shaper)
{
    bool improved = false;
    for (shaper->batch_start = 0; shaper->batch_start < shaper->edits.count;
         shaper->batch_start += BATCH) {
        const size_t count = MIN(BATCH, shaper->edits.count - shaper->batch_start);
        const double enough = shaper->badness - LEAST_GAIN;
        progress_show("reshaping units", shaper->batch_start, shaper->edits.count);
        parallel_for(count, try_edit, shaper);
        for (edit_t *edit = shaper->edits.items + shaper->batch_start, *end = edit + count;
             edit < end; edit++) {
            const bool is_better = edit->badness < MIN(enough, shaper->badness);
            grouping_free(is_better ? shaper->grouping : &edit->result);
            if (is_better) {
                *shaper->grouping = edit->result;
                shaper->badness = edit->badness;
                improved = true;
            }
        }
    }
    progress_end();
    return improved;
}

/* Makes the grouping's units those of its sketch, in which any that were too large are split. */
static void match_sketch(grouping_t *grouping, const image_t *sketch)
{
    grouping->ends.count = 0;
    for (size_t unit = 0; unit < sketch->units.count; unit++)
        PUSH(grouping->ends, 0);
    for (size_t i = 0; i < sketch->pieces.count; i++)
        grouping->ends.items[sketch->pieces.items[i].unit]++;
    for (size_t unit = 1; unit < sketch->units.count; unit++)
        grouping->ends.items[unit] += grouping->ends.items[unit - 1];
}

static uint32_t usual_predecessor(const workload_t *workload, uint32_t unit)
{
    uint32_t *counts = NEW(uint32_t, workload->image->units.count);
    uint32_t usual = unit;
    for (size_t i = 1; i < workload->events.count; i++) {
        const uint32_t before = workload->events.items[i - 1];
        if (workload->events.items[i] == unit && before != unit && ++counts[before] > counts[usual])
            usual = before;
    }
    free(counts);
    return usual;
}

static void propose_for(shaper_t *shaper, const workload_t *workload, uint32_t unit)
{
    const image_unit_t *units = workload->image->units.items;
    const uint32_t into = usual_predecessor(workload, unit);
    if (into != unit && units[unit].code_bytes + units[into].code_bytes <= shaper->unit_bytes)
        PUSH(shaper->edits, (edit_t){.kind = EDIT_MERGE, .unit = unit, .into = into});
    if (units[unit].code_bytes <= MOST_COPIED_BYTES && is_busy_caller(shaper, into, unit))
        PUSH(shaper->edits, (edit_t){.kind = EDIT_COPY, .unit = unit});
    if (end_of(shaper, unit) - first_of(shaper, unit) > 1)
        PUSH(shaper->edits, (edit_t){.kind = EDIT_SPLIT, .unit = unit});
}

static void propose(shaper_t *shaper)
{
    const search_t *search = shaper->search;
    image_t *sketch = assemble_sketch(search->hot->program, shaper->grouping, shaper->unit_bytes);
    match_sketch(shaper->grouping, sketch);
    workload_t *workload = workload_new(sketch, search->trace, search->cost);
    workload->settings = search->settings;
    double *seconds = NEW(double, sketch->units.count);
    const candidate_t planned = search->scheme->plan(workload, search->sizes[0], 0);
    workload_score(workload, &planned.plan, INFINITY, seconds);
    for (size_t unit = 0; workload->crossing_seconds && unit < sketch->units.count; unit++)
        seconds[unit] += workload->crossing_seconds[unit];
    const u32s_t costliest = scheme_rank(workload, seconds, false);
    shaper->edits.count = 0;
    for (size_t i = 0; i < MIN(costliest.count, (size_t)search->effort * UNITS_PER_EFFORT); i++)
        if (seconds[costliest.items[i]] >=
            LEAST_SHARE * (planned.seconds + workload->fixed_seconds))
            propose_for(shaper, workload, costliest.items[i]);
    free(costliest.items);
    free(planned.plan.blueprints);
    free(seconds);
    workload_free(workload);
    image_free(sketch);
}

void reshape(const search_t *search, grouping_t *grouping, uint32_t unit_bytes)
{
    const int rounds = search->effort / 2;
    if (rounds == 0)
        return;
    shaper_t shaper = {.search = search,
                       .grouping = grouping,
                       .unit_bytes = unit_bytes,
                       .badness = judge_grouping(search, grouping, unit_bytes)};
    for (int round = 0; round < rounds; round++) {
        propose(&shaper);
        if (!try_edits(&shaper))
            break;
    }
    free(shaper.edits.items);
}
