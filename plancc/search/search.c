/* Units matter more than their placement, so the outer search is over groupings. A recipe is three
 * numbers from which a grouping of the hot code follows. The best so far is varied one number at a
 * time, and then reshaped. For fragments and functions, only the limit on their size is searched.
 */
#include "plancc/search/search.h"
#include "partitioner/group/inherit.h"

#include <math.h>
#include <string.h>

#include "common/parallel.h"
#include "common/progress.h"
#include "partitioner/group/assemble.h"
#include "partitioner/group/group.h"
#include "plancc/search/reshape.h"

enum { FOOTPRINT, REQUEST, LIMIT, DIALS };
enum { MOST_REQUEST_BYTES = 4096, FEWEST_EPOCHS = 512 };

/* A dial is a power of the square root of two. It scales the buffer's size for the footprint of an
 * epoch and for the limit on a unit, and the cost model's request for what clustering assumes. */
static const struct {
    int least, usual, most;
} DIAL_RANGES[DIALS] = {[FOOTPRINT] = {-4, -1, 0}, [REQUEST] = {-3, 0, 3}, [LIMIT] = {-8, -4, -1}};

static const double LEAST_GAIN = 0.02;

typedef struct {
    int dials[DIALS];
    grouping_t grouping;
    double badness;
} recipe_t;

typedef struct {
    const search_t *search;
    VECTOR(recipe_t) tried;
    size_t first_new, best;
} trials_t;

size_t search_sample_events(int effort)
{
    return (size_t)1 << (15 + effort);
}

static float dial(const recipe_t *recipe, int which)
{
    return exp2f((float)recipe->dials[which] / 2);
}

/* How many bytes take as long to load as a request does. */
static float request_bytes(const cost_t *cost)
{
    const miss_terms_t terms = cost_miss_terms(cost);
    return terms.fixed_seconds >= MOST_REQUEST_BYTES * terms.byte_seconds
               ? MOST_REQUEST_BYTES
               : (float)(terms.fixed_seconds / terms.byte_seconds);
}

static uint32_t unit_limit(const search_t *search, const recipe_t *recipe)
{
    const uint32_t limit = (uint32_t)((float)search->sizes[0] * dial(recipe, LIMIT));
    const uint32_t most = search->most_unit_bytes ? search->most_unit_bytes : IMAGE_MAX_UNIT_BYTES;
    return MAX(MIN(limit, most), UNIT_MIN_LIMIT_BYTES);
}

static void add_units(grouping_t *grouping, const search_t *search, const recipe_t *recipe,
                      group_part_t part)
{
    const group_settings_t settings = {.buffer_bytes = search->sizes,
                                       .buffer_count = search->size_count,
                                       .footprint = dial(recipe, FOOTPRINT),
                                       .request_bytes =
                                           request_bytes(search->cost) * dial(recipe, REQUEST),
                                       .unit_bytes = unit_limit(search, recipe),
                                       .epoch_budget = (size_t)FEWEST_EPOCHS << search->effort / 2};
    group_add_units(grouping, search->hot->program, search->hot, &settings, part);
}

static void judge_recipe(void *context, size_t index)
{
    trials_t *trials = context;
    const search_t *search = trials->search;
    const program_t *program = search->hot->program;
    recipe_t *recipe = &trials->tried.items[trials->first_new + index];
    if (search->kind == UNITS_GROUPED)
        add_units(&recipe->grouping, search, recipe, GROUP_FUNCTIONS_THAT_RAN);
    else
        recipe->grouping = search->kind == UNITS_FRAGMENT ? grouping_by_fragment(program)
                                                          : grouping_by_function(program);
    if (search->effort > 0)
        recipe->badness = judge_grouping(search, &recipe->grouping, unit_limit(search, recipe));
}

static void add_recipe(trials_t *trials, const int dials[DIALS])
{
    for (size_t i = 0; i < trials->tried.count; i++)
        if (memcmp(trials->tried.items[i].dials, dials, sizeof(int[DIALS])) == 0)
            return;
    PUSH(trials->tried, (recipe_t){.dials = {dials[0], dials[1], dials[2]}});
}

/* Returns whether one of the new recipes is the best. */
static bool judge_new_recipes(trials_t *trials)
{
    const size_t before = trials->best;
    parallel_for(trials->tried.count - trials->first_new, judge_recipe, trials);
    for (; trials->first_new < trials->tried.count; trials->first_new++) {
        recipe_t *recipe = &trials->tried.items[trials->first_new];
        recipe_t *best = &trials->tried.items[trials->best];
        if (recipe->badness < best->badness - LEAST_GAIN) {
            grouping_free(&best->grouping);
            trials->best = trials->first_new;
        } else if (recipe != best) {
            grouping_free(&recipe->grouping);
        }
    }
    return trials->best != before;
}

static bool vary(trials_t *trials, int which, int step)
{
    const recipe_t best = trials->tried.items[trials->best];
    for (int change = -step; change <= step; change += 2 * step) {
        recipe_t varied = best;
        varied.dials[which] += change;
        varied.dials[which] =
            MIN(MAX(varied.dials[which], DIAL_RANGES[which].least), DIAL_RANGES[which].most);
        add_recipe(trials, varied.dials);
    }
    return judge_new_recipes(trials);
}

static void find_recipe(trials_t *trials)
{
    const search_t *search = trials->search;
    if (search->kind != UNITS_GROUPED) {
        for (int limit = 0; limit >= (search->effort == 0 ? 0 : -6); limit -= 2)
            add_recipe(trials, (int[]){0, 0, limit});
        judge_new_recipes(trials);
        return;
    }
    add_recipe(trials, (int[]){DIAL_RANGES[FOOTPRINT].usual, DIAL_RANGES[REQUEST].usual,
                               DIAL_RANGES[LIMIT].usual});
    judge_new_recipes(trials);
    const int rounds = search->effort / 2;
    for (int round = 0, step = 2; round < rounds && step > 0; round++) {
        bool improved = false;
        for (int which = 0; which < DIALS; which++) {
            progress_show("grouping", (uint64_t)round * DIALS + (uint64_t)which,
                          (uint64_t)rounds * DIALS);
            improved |= vary(trials, which, step);
        }
        step -= !improved;
    }
    progress_end();
}

image_t *search_image(const search_t *search)
{
    const program_t *program = search->hot->program;
    trials_t trials = {.search = search};
    find_recipe(&trials);
    recipe_t *best = &trials.tried.items[trials.best];
    uint32_t limit = unit_limit(search, best);
    if (search->kind == UNITS_GROUPED) {
        reshape(search, &best->grouping, limit);
        /* What suits the profile says nothing of the functions that it never ran. */
        best->dials[REQUEST] = DIAL_RANGES[REQUEST].usual;
        best->dials[LIMIT] = MIN(best->dials[LIMIT], DIAL_RANGES[LIMIT].usual);
        add_units(&best->grouping, search, best, GROUP_OTHER_FUNCTIONS);
        if (search->earlier) {
            const uint32_t most_bytes = inherit_units(&best->grouping, program, search->earlier);
            limit = MAX(limit, MIN(most_bytes, search->most_unit_bytes));
        }
    }
    image_t *image = assemble_image(program, &best->grouping, search->kind, limit);
    grouping_free(&best->grouping);
    free(trials.tried.items);
    return image;
}

void search_plans(const search_t *search, const image_t *image, plan_file_t *file)
{
    workload_t *workload = workload_new(image, search->trace, search->cost);
    workload->settings = search->settings;
    for (size_t i = 0; i < search->size_count; i++) {
        progress_show("placing units", i, search->size_count);
        const candidate_t best = search->scheme->plan(workload, search->sizes[i], search->effort);
        PUSH(file->plans, best.plan);
    }
    progress_end();
    workload_free(workload);
}
