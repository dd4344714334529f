/* Bypassing (Chen and others). The buffer is a cache and, at its end, a slot for one unit. A unit
 * runs from the slot, and displaces nothing in the cache, until it has been entered `threshold`
 * times. Then the strategy decides:
 *
 *   1  It replaces the least recently used units. Its count is never reset.
 *   2  Those units' weights are reduced, and it replaces them if their sum is below its count.
 *   3  The same, but the weights of all cached units are reduced.
 *   4  As 3, with the lightest units as the victims.
 *
 * A cached unit starts with the weight `install`, and each entry adds one. A unit too large for the
 * slot is always cached. The paper has a count for every unit of the program; here the second half
 * of the table keeps those of the units seen last, in sets of four. A row's note is its unit. */
#include "runtime/policy/divide.h"
#include "runtime/policy/loaded.h"

enum { CACHE_BYTES, KEPT_FRACTION, HISTORY_OFFSET, HISTORY_SETS }; /* the table's own words */
enum { WAYS = 4, MOST_SETS = 1 << 16, ONE = 16, MOST_WEIGHT = 1 << 30 };

typedef struct {
    uint32_t unit, weight;
} tally_t;

_Static_assert(WAYS * sizeof(tally_t) <= sizeof(loaded_t), "half a table holds a set");

static tally_t *history_of(loaded_t *table)
{
    return (tally_t *)((uint8_t *)table + table->own[HISTORY_OFFSET]);
}

static uint32_t one_more(uint32_t weight)
{
    return weight < MOST_WEIGHT ? weight + ONE : weight;
}

/* Counts an entry. The tally comes to the front of its set, and the oldest may drop out. */
static tally_t *count_entry(loaded_t *table, uint32_t unit)
{
    const uint32_t set = (unit * 2654435769U >> 16) * table->own[HISTORY_SETS] >> 16;
    tally_t *front = history_of(table) + (uintptr_t)set * WAYS;
    tally_t *tally = front;
    while (tally->unit != unit && tally < front + WAYS - 1)
        tally++;
    const uint32_t weight = tally->unit == unit ? tally->weight : 0;
    for (; tally > front; tally--)
        tally[0] = tally[-1];
    *front = (tally_t){unit, one_more(weight)};
    return front;
}

static void hit(fragrt_policy_t *policy, uint32_t at)
{
    loaded_t *table = policy->table;
    loaded_unit_t *row = loaded_enter(table, at);
    if (!row)
        return;
    row->weight = one_more(row->weight);
    if (row->at >= table->own[CACHE_BYTES] || policy->layout->parameters[BYPASS_STRATEGY] == 1)
        count_entry(table, row->note);
}

void FRAGRT_POLICY(bypass, reset)(fragrt_policy_t *policy)
{
    const plan_layout_t *layout = policy->layout;
    const uint32_t half_bytes = layout->table_bytes / 8 * 4;
    const uint32_t sets = half_bytes / (WAYS * sizeof(tally_t));
    loaded_t *table = loaded_reset(policy, half_bytes);
    table->own[CACHE_BYTES] =
        fragrt_percent(layout->buffer_bytes, 100 - layout->parameters[BYPASS_SLOT]);
    table->own[KEPT_FRACTION] = fragrt_fraction(100 - layout->parameters[BYPASS_REDUCTION]);
    table->own[HISTORY_OFFSET] = half_bytes;
    table->own[HISTORY_SETS] = sets < MOST_SETS ? sets : MOST_SETS;
    for (uint32_t i = 0; i < table->own[HISTORY_SETS] * WAYS; i++)
        history_of(table)[i] = (tally_t){FRAGRT_NOWHERE, 0};
    policy->hit = hit;
}

/* Returns whether the victims, once reduced, are together lighter than `weight`. */
static bool outweighs(loaded_t *table, uint32_t weight, const loaded_gap_t *victims,
                      bool reduce_all)
{
    uint64_t sum = 0;
    for (uint32_t i = 0; i < table->count && victims->first < victims->end; i++) {
        loaded_unit_t *row = &table->rows[i];
        const bool is_victim = i >= victims->first && i < victims->end;
        if (is_victim || reduce_all)
            row->weight = fragrt_scale(row->weight, table->own[KEPT_FRACTION]);
        sum += is_victim ? row->weight : 0;
    }
    return sum < weight;
}

uint32_t FRAGRT_POLICY(bypass, place)(fragrt_policy_t *policy, uint32_t size_bytes,
                                      uint32_t blueprint)
{
    (void)blueprint;
    loaded_t *table = policy->table;
    const uint32_t *parameters = policy->layout->parameters;
    const uint32_t strategy = parameters[BYPASS_STRATEGY];
    const uint32_t slot = table->own[CACHE_BYTES];
    const bool must_cache = size_bytes > policy->layout->buffer_bytes - slot;
    tally_t *tally = count_entry(table, policy->unit);
    uint32_t at = slot;
    if (must_cache || tally->weight >= parameters[BYPASS_THRESHOLD] * ONE) {
        const loaded_gap_t victims = loaded_choose(table, size_bytes, slot, strategy == 4);
        if (strategy == 1 || outweighs(table, tally->weight, &victims, strategy > 2) || must_cache)
            at = victims.at;
    }
    if (at != slot && strategy > 1)
        tally->weight = 0;
    loaded_unit_t *row = loaded_add(policy, at, size_bytes);
    row->weight = parameters[BYPASS_INSTALL] * ONE;
    row->note = policy->unit;
    return at;
}
