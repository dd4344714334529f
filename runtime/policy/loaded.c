/* A sorted array: a hit is a binary search, and a miss takes time in proportion to the rows. */
#include "runtime/policy/loaded.h"

#include <stddef.h>

#include "runtime/policy/divide.h"

loaded_t *loaded_reset(fragrt_policy_t *policy, uint32_t size_bytes)
{
    uint32_t *words = policy->table;
    for (uint32_t i = 0; i < sizeof(loaded_t) / sizeof *words; i++)
        words[i] = 0;
    loaded_t *table = policy->table;
    table->capacity = fragrt_divide(size_bytes - sizeof *table, sizeof(loaded_unit_t));
    return table;
}

loaded_t *loaded_reset_moving(fragrt_policy_t *policy)
{
    const uint32_t size_bytes = policy->layout->table_bytes - plan_marks_bytes(policy->layout);
    policy->marks = (uint8_t *)policy->table + size_bytes;
    return loaded_reset(policy, size_bytes);
}

static uint32_t end_of(const loaded_unit_t *row)
{
    return row->at + row->size_bytes;
}

uint32_t loaded_find(const loaded_t *table, uint32_t at)
{
    uint32_t low = 0;
    for (uint32_t high = table->count; low < high;) {
        const uint32_t middle = (low + high) / 2;
        if (end_of(&table->rows[middle]) <= at)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static loaded_unit_t *make_current(loaded_t *table, loaded_unit_t *row)
{
    row->used = ++table->clock;
    table->current_at = row->at;
    table->current_bytes = row->size_bytes;
    return row;
}

loaded_unit_t *loaded_enter(loaded_t *table, uint32_t at)
{
    if (at - table->current_at < table->current_bytes)
        return NULL;
    return make_current(table, &table->rows[loaded_find(table, at)]);
}

static void remove_row(loaded_t *table, uint32_t row)
{
    for (table->count--; row < table->count; row++)
        table->rows[row] = table->rows[row + 1];
}

static loaded_unit_t *insert_row(loaded_t *table, uint32_t at)
{
    loaded_unit_t *row = &table->rows[table->count++];
    for (; row > table->rows && row[-1].at > at; row--)
        row[0] = row[-1];
    return row;
}

void loaded_evict(fragrt_policy_t *policy, uint32_t row)
{
    loaded_t *table = policy->table;
    policy->evict(policy->context, table->rows[row].at);
    remove_row(table, row);
}

loaded_unit_t *loaded_add(fragrt_policy_t *policy, uint32_t at, uint32_t size_bytes)
{
    loaded_t *table = policy->table;
    const uint32_t first = loaded_find(table, at);
    while (first < table->count && table->rows[first].at < at + size_bytes)
        loaded_evict(policy, first);
    if (table->count == table->capacity) /* never with the table that plancc asks for */
        loaded_evict(policy, 0);
    loaded_unit_t *row = insert_row(table, at);
    row->at = at;
    row->size_bytes = size_bytes;
    row->weight = row->note = 0;
    return make_current(table, row);
}

loaded_unit_t *loaded_move(fragrt_policy_t *policy, uint32_t row, uint32_t to)
{
    loaded_t *table = policy->table;
    loaded_unit_t moved = table->rows[row];
    policy->move(policy->context, moved.at, to, moved.size_bytes);
    moved.at = to;
    remove_row(table, row);
    loaded_unit_t *place = insert_row(table, to);
    *place = moved;
    return place;
}

/* Higher for a unit that should stay longer. */
static uint32_t worth_of(const loaded_t *table, const loaded_unit_t *row, bool by_weight)
{
    return by_weight ? row->weight + 1 : ~(table->clock - row->used);
}

loaded_gap_t loaded_choose(const loaded_t *table, uint32_t size_bytes, uint32_t end, bool by_weight)
{
    loaded_gap_t best = {0, 0, table->count};
    uint32_t best_worth = UINT32_MAX;
    uint32_t best_bytes = UINT32_MAX;
    for (uint32_t first = 0, at = 0; at + size_bytes <= end; at = end_of(&table->rows[first++])) {
        uint32_t worth = 0;
        uint32_t next = first;
        for (; next < table->count && table->rows[next].at < at + size_bytes && worth <= best_worth;
             next++) {
            const uint32_t own = worth_of(table, &table->rows[next], by_weight);
            worth = own > worth ? own : worth;
        }
        const uint32_t bytes = (next < table->count ? table->rows[next].at : end) - at;
        if (worth < best_worth || (worth == best_worth && bytes < best_bytes)) {
            best = (loaded_gap_t){at, first, next};
            best_worth = worth;
            best_bytes = bytes;
        }
        if (first == table->count)
            break;
    }
    return best;
}
