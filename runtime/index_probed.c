/* An index that is a hash of the records in the buffer. It holds just their places, as each record
 * carries its own key. It uses linear probing, and closes the gap when a record leaves, so it never
 * degrades. */
#include "runtime/fragrt.h"

#include "formats/base/le.h"

static uint32_t home_of(const fragrt_t *rt, uint32_t key)
{
    return (uint32_t)((uint64_t)(key * 2654435769U) * rt->cell_count >> 32);
}

static uint32_t after(const fragrt_t *rt, uint32_t cell)
{
    return cell + 1 == rt->cell_count ? 0 : cell + 1;
}

uint32_t fragrt_key_at(const fragrt_t *rt, const uint8_t *record)
{
    return (uint32_t)(le_get(record, rt->shape.record_bytes) >> rt->shape.value_bits);
}

static uint32_t key_in(const fragrt_t *rt, uint32_t cell)
{
    return fragrt_key_at(rt, rt->buffer + rt->cells[cell] - 1);
}

/* The cell that holds `key`, or the empty one where it would go. */
static uint32_t probe(const fragrt_t *rt, uint32_t key)
{
    uint32_t cell = home_of(rt, key);
    while (rt->cells[cell] != 0 && key_in(rt, cell) != key)
        cell = after(rt, cell);
    return cell;
}

static void vacate(fragrt_t *rt, uint32_t hole)
{
    for (uint32_t cell = after(rt, hole); rt->cells[cell] != 0; cell = after(rt, cell)) {
        const uint32_t home = home_of(rt, key_in(rt, cell));
        if (home - hole - 1 >= cell - hole) { /* its home is not between the two */
            rt->cells[hole] = rt->cells[cell];
            hole = cell;
        }
    }
    rt->cells[hole] = 0;
}

/* Adds or removes the records of the unit at `start`, and returns its size. */
static uint32_t index_unit(fragrt_t *rt, uint32_t start, bool add)
{
    uint32_t at = start;
    uint32_t value;
    do {
        const uint8_t *record = rt->buffer + at;
        const uint32_t cell = probe(rt, fragrt_key_at(rt, record));
        if (add)
            rt->cells[cell] = at + 1;
        else
            vacate(rt, cell);
        value = le_get16(record) & ((1U << rt->shape.value_bits) - 1);
        at += value >> 1;
    } while (value & 1);
    return at - start;
}

void fragrt_index_reset(fragrt_t *rt)
{
    for (uint32_t cell = 0; cell < rt->cell_count; cell++)
        rt->cells[cell] = 0;
}

void fragrt_index_add(fragrt_t *rt, uint32_t at)
{
    index_unit(rt, at, true);
}

uint32_t fragrt_index_remove(fragrt_t *rt, uint32_t at)
{
    return index_unit(rt, at, false);
}

uint8_t *fragrt_index_unit(fragrt_t *rt, uint32_t unit)
{
    const uint32_t place = rt->cells[probe(rt, unit)];
    return place ? rt->buffer + place - 1 : NULL;
}

uint8_t *fragrt_index_entry(fragrt_t *rt, uint32_t address)
{
    uint8_t *record = fragrt_index_unit(rt, rt->shape.unit_count + address);
    return record ? record + rt->shape.record_bytes : NULL;
}

uint32_t fragrt_token_at(const fragrt_t *rt, const uint8_t *code)
{
    const uint32_t at = (uint32_t)(code - rt->buffer);
    uint32_t nearest = 0;
    for (uint32_t cell = 0; cell < rt->cell_count; cell++) {
        const uint32_t place = rt->cells[cell];
        if (place > nearest && place <= at && key_in(rt, cell) < rt->shape.unit_count)
            nearest = place;
    }
    const uint32_t start = nearest - 1;
    return fragrt_key_at(rt, rt->buffer + start) << rt->shape.offset_bits | (at - start);
}
