/* Adaptive code collection (Popa and others). Each entry adds `increment` to a unit's popularity
 * index, and `correlation` times the lead that the unit before it has. When a load would pass the
 * upper threshold, each unit gets a collection index:
 *
 *     popularity - ageing * entries since its last use + size_factor * mean size / its size
 *
 * Units leave from the lowest index up: first those below the elimination coefficient, which is
 * halfway between the lowest index and the mean, down to the lower threshold; then any, down to the
 * upper one. The paper counts only the bytes in use, so when no hole fits, units slide together.
 *
 * Indices are in hundredths. A row's weight is its popularity, and its note the collection index.
 */
#include "runtime/policy/divide.h"
#include "runtime/policy/loaded.h"

enum { LAST_POPULARITY, CORRELATION, UPPER_BYTES, LOWER_BYTES, OLDEST }; /* the table's own words */

/* Popularity stays below this and so does the loss by age, which is added to keep indices positive.
 */
enum { MOST = 1 << 30 };

/* Only differences between indices matter, so all may fall by the same amount. */
static void lower_all(loaded_t *table)
{
    for (loaded_unit_t *row = table->rows; row < table->rows + table->count; row++)
        row->weight = row->weight > MOST / 4 ? row->weight - MOST / 4 : 0;
}

static void invoke(fragrt_policy_t *policy, loaded_unit_t *row)
{
    loaded_t *table = policy->table;
    const uint32_t caller = table->own[LAST_POPULARITY];
    if (caller > row->weight)
        row->weight += fragrt_scale(caller - row->weight, table->own[CORRELATION]);
    row->weight += policy->layout->parameters[COLLECT_INCREMENT];
    if (row->weight >= MOST)
        lower_all(table);
    table->own[LAST_POPULARITY] = row->weight;
}

static void hit(fragrt_policy_t *policy, uint32_t at)
{
    loaded_unit_t *row = loaded_enter(policy->table, at);
    if (row)
        invoke(policy, row);
}

void FRAGRT_POLICY(collect, reset)(fragrt_policy_t *policy)
{
    const plan_layout_t *layout = policy->layout;
    const uint32_t *parameters = layout->parameters;
    loaded_t *table = loaded_reset_moving(policy);
    table->own[CORRELATION] = fragrt_fraction(parameters[COLLECT_CORRELATION]);
    table->own[UPPER_BYTES] = fragrt_percent(layout->buffer_bytes, parameters[COLLECT_UPPER]);
    table->own[LOWER_BYTES] = fragrt_percent(layout->buffer_bytes, parameters[COLLECT_LOWER]);
    table->own[OLDEST] =
        fragrt_divide(MOST, parameters[COLLECT_AGEING] ? parameters[COLLECT_AGEING] : 1);
    policy->hit = hit;
}

/* Returns the elimination coefficient. There is at least one unit. */
static uint32_t set_indices(loaded_t *table, const uint32_t *parameters, uint32_t used_bytes)
{
    const uint32_t size_bonus =
        parameters[COLLECT_SIZE_FACTOR] * fragrt_divide(used_bytes, table->count);
    uint32_t lowest = UINT32_MAX;
    uint64_t sum = 0;
    for (loaded_unit_t *row = table->rows; row < table->rows + table->count; row++) {
        const uint32_t age = table->clock - row->used;
        const uint32_t loss =
            parameters[COLLECT_AGEING] * (age < table->own[OLDEST] ? age : table->own[OLDEST]);
        row->note = MOST + row->weight - loss + fragrt_divide(size_bonus, row->size_bytes);
        lowest = row->note < lowest ? row->note : lowest;
        sum += row->note;
    }
    return lowest + (fragrt_divide(sum, table->count) - lowest) / 2;
}

static uint32_t lowest_row(const loaded_t *table)
{
    uint32_t lowest = 0;
    for (uint32_t row = 1; row < table->count; row++)
        if (table->rows[row].note < table->rows[lowest].note)
            lowest = row;
    return lowest;
}

/* Both stages take the lowest index next, so one loop serves them. */
static void collect(fragrt_policy_t *policy, uint32_t used_bytes, uint32_t new_bytes)
{
    loaded_t *table = policy->table;
    const uint32_t coefficient = set_indices(table, policy->layout->parameters, used_bytes);
    for (used_bytes += new_bytes; table->count > 0;) {
        const uint32_t row = lowest_row(table);
        const bool in_first_stage =
            table->rows[row].note < coefficient && used_bytes > table->own[LOWER_BYTES];
        if (!in_first_stage && used_bytes <= table->own[UPPER_BYTES])
            return;
        used_bytes -= table->rows[row].size_bytes;
        loaded_evict(policy, row);
    }
}

/* The first hole that fits, or FRAGRT_NOWHERE. Sliding units down always makes one. */
static uint32_t find_hole(fragrt_policy_t *policy, uint32_t size_bytes, bool slide)
{
    const loaded_t *table = policy->table;
    uint32_t at = 0;
    for (uint32_t row = 0; row < table->count; row++) {
        if (table->rows[row].at - at >= size_bytes)
            return at;
        if (slide && table->rows[row].at > at)
            loaded_move(policy, row, at);
        at = table->rows[row].at + table->rows[row].size_bytes;
    }
    return policy->layout->buffer_bytes - at >= size_bytes ? at : FRAGRT_NOWHERE;
}

uint32_t FRAGRT_POLICY(collect, place)(fragrt_policy_t *policy, uint32_t size_bytes,
                                       uint32_t blueprint)
{
    (void)blueprint;
    const loaded_t *table = policy->table;
    uint32_t used_bytes = 0;
    for (uint32_t row = 0; row < table->count; row++)
        used_bytes += table->rows[row].size_bytes;
    if (table->count > 0 && used_bytes + size_bytes > table->own[UPPER_BYTES])
        collect(policy, used_bytes, size_bytes);
    uint32_t at = find_hole(policy, size_bytes, false);
    if (at == FRAGRT_NOWHERE)
        at = find_hole(policy, size_bytes, true);
    invoke(policy, loaded_add(policy, at, size_bytes));
    return at;
}
