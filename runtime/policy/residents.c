/* A sorted array: a hit is a binary search, and a miss takes time in proportion to the rows. */
#include "runtime/policy/residents.h"

#include <stddef.h>

#include "runtime/policy/divide.h"

residents_t *residents_reset(fragrt_policy_t *policy, uint32_t size_bytes)
{
    uint32_t *words = policy->table;
    for (uint32_t i = 0; i < sizeof(residents_t) / sizeof *words; i++)
        words[i] = 0;
    residents_t *table = policy->table;
    table->capacity = fragrt_divide(size_bytes - sizeof *table, sizeof(resident_t));
    return table;
}

residents_t *residents_reset_moving(fragrt_policy_t *policy)
{
    const uint32_t size_bytes = policy->layout->table_bytes - plan_marks_bytes(policy->layout);
    policy->marks = (uint8_t *)policy->table + size_bytes;
    return residents_reset(policy, size_bytes);
}

static uint32_t end_of(const resident_t *row)
{
    return row->at + row->size_bytes;
}

uint32_t residents_find(const residents_t *table, uint32_t at)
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

static resident_t *make_current(residents_t *table, resident_t *row)
{
    row->used = ++table->clock;
    table->current_at = row->at;
    table->current_bytes = row->size_bytes;
    return row;
}

resident_t *residents_enter(residents_t *table, uint32_t at)
{
    if (at - table->current_at < table->current_bytes)
        return NULL;
    return make_current(table, &table->rows[residents_find(table, at)]);
}

static void remove_row(residents_t *table, uint32_t row)
{
    for (table->count--; row < table->count; row++)
        table->rows[row] = table->rows[row + 1];
}

static resident_t *insert_row(residents_t *table, uint32_t at)
{
    resident_t *row = &table->rows[table->count++];
    for (; row > table->rows && row[-1].at > at; row--)
        row[0] = row[-1];
    return row;
}

void residents_evict(fragrt_policy_t *policy, uint32_t row)
{
    residents_t *table = policy->table;
    policy->evict(policy->context, table->rows[row].at);
    remove_row(table, row);
}

resident_t *residents_add(fragrt_policy_t *policy, uint32_t at, uint32_t size_bytes)
{
    residents_t *table = policy->table;
    const uint32_t first = residents_find(table, at);
    while (first < table->count && table->rows[first].at < at + size_bytes)
        residents_evict(policy, first);
    if (table->count == table->capacity) /* never with the table that plancc asks for */
        residents_evict(policy, 0);
    resident_t *row = insert_row(table, at);
    row->at = at;
    row->size_bytes = size_bytes;
    row->weight = row->note = 0;
    return make_current(table, row);
}

resident_t *residents_move(fragrt_policy_t *policy, uint32_t row, uint32_t to)
{
    residents_t *table = policy->table;
    resident_t moved = table->rows[row];
    policy->move(policy->context, moved.at, to, moved.size_bytes);
    moved.at = to;
    remove_row(table, row);
    resident_t *place = insert_row(table, to);
    *place = moved;
    return place;
}

/* Higher for a unit that should stay longer. */
static uint32_t worth_of(const residents_t *table, const resident_t *row, bool by_weight)
{
    return by_weight ? row->weight + 1 : ~(table->clock - row->used);
}

residents_gap_t residents_choose(const residents_t *table, uint32_t size_bytes, uint32_t end,
                                 bool by_weight)
{
    residents_gap_t best = {0, 0, table->count};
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
            best = (residents_gap_t){at, first, next};
            best_worth = worth;
            best_bytes = bytes;
        }
        if (first == table->count)
            break;
    }
    return best;
}
