/* The hash uses linear probing, and closes the gap when a record leaves, so it never degrades. */
#include "runtime/fragrt.h"

#include "formats/le.h"

static uint32_t home_of(const fragrt_t *rt, uint32_t key)
{
    return (uint32_t)((uint64_t)(key * 2654435769U) * rt->slot_count >> 32);
}

static uint32_t after(const fragrt_t *rt, uint32_t slot)
{
    return slot + 1 == rt->slot_count ? 0 : slot + 1;
}

uint32_t fragrt_key_at(const fragrt_t *rt, const uint8_t *record)
{
    return (uint32_t)(le_get(record, rt->shape.record_bytes) >> rt->shape.value_bits);
}

static uint32_t key_in(const fragrt_t *rt, uint32_t slot)
{
    return fragrt_key_at(rt, rt->buffer + rt->slots[slot] - 1);
}

/* The slot that holds `key`, or the empty one where it would go. */
static uint32_t probe(const fragrt_t *rt, uint32_t key)
{
    uint32_t slot = home_of(rt, key);
    while (rt->slots[slot] != 0 && key_in(rt, slot) != key)
        slot = after(rt, slot);
    return slot;
}

static void vacate(fragrt_t *rt, uint32_t hole)
{
    for (uint32_t slot = after(rt, hole); rt->slots[slot] != 0; slot = after(rt, slot)) {
        const uint32_t home = home_of(rt, key_in(rt, slot));
        if (home - hole - 1 >= slot - hole) { /* its home is not between the two */
            rt->slots[hole] = rt->slots[slot];
            hole = slot;
        }
    }
    rt->slots[hole] = 0;
}

/* Adds or removes the records of the unit at `start`, and returns its size. */
static uint32_t index_unit(fragrt_t *rt, uint32_t start, bool add)
{
    uint32_t at = start;
    uint32_t value;
    do {
        const uint8_t *record = rt->buffer + at;
        const uint32_t slot = probe(rt, fragrt_key_at(rt, record));
        if (add)
            rt->slots[slot] = at + 1;
        else
            vacate(rt, slot);
        value = le_get16(record) & ((1U << rt->shape.value_bits) - 1);
        at += value >> 1;
    } while (value & 1);
    return at - start;
}

static uint32_t evict(void *context, uint32_t at)
{
    fragrt_t *rt = context;
    rt->counts.evictions++;
    return index_unit(rt, at, false);
}

void fragrt_reset(fragrt_t *rt)
{
    for (uint32_t slot = 0; slot < rt->slot_count; slot++)
        rt->slots[slot] = 0;
    rt->policy.evict = evict;
    rt->policy.context = rt;
    fragrt_policy_reset(&rt->policy);
    rt->loading = false;
}

/* The fences keep the compiler from moving any change outside the time when `loading` is set. */
static uint8_t *load(fragrt_t *rt, uint32_t number)
{
    fragrt_unit_t unit;
    unit.number = number;
    fragrt_store_describe(rt, &unit);
    rt->loading = true;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    const uint32_t at = fragrt_policy_place(&rt->policy, unit.code_bytes, unit.blueprint);
    if (!fragrt_store_copy(rt, &unit, rt->buffer + at))
        fragrt_port_fail(FRAGRT_ERROR_DAMAGED);
    index_unit(rt, at, true);
    rt->counts.misses++;
    rt->counts.bytes_loaded += unit.stored_bytes + plan_blueprint_bytes(rt->policy.layout);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    rt->loading = false;
    fragrt_port_loaded(rt, rt->buffer + at, unit.code_bytes);
    return rt->buffer + at;
}

uint8_t *fragrt_enter(fragrt_t *rt, uint32_t token)
{
    const uint32_t first_address = fragrt_token_of_address(rt, 0);
    const bool by_address = token >= first_address;
    if (by_address) {
        const uint32_t address = token - first_address;
        const uint32_t entry = rt->slots[probe(rt, rt->shape.unit_count + address)];
        if (entry != 0)
            return rt->buffer + entry - 1 + rt->shape.record_bytes;
        if (!fragrt_store_locate(rt, address, &token))
            return NULL;
    }
    const uint32_t unit = token >> rt->shape.offset_bits;
    const uint32_t offset = token - (unit << rt->shape.offset_bits);
    const uint32_t place = rt->slots[probe(rt, unit)];
    if (place == 0)
        return load(rt, unit) + offset;
    rt->counts.lookups += by_address;
    return rt->buffer + place - 1 + offset;
}

uint32_t fragrt_token_at(const fragrt_t *rt, const uint8_t *code)
{
    const uint32_t at = (uint32_t)(code - rt->buffer);
    uint32_t nearest = 0;
    for (uint32_t slot = 0; slot < rt->slot_count; slot++) {
        const uint32_t place = rt->slots[slot];
        if (place > nearest && place <= at && key_in(rt, slot) < rt->shape.unit_count)
            nearest = place;
    }
    const uint32_t start = nearest - 1;
    return fragrt_key_at(rt, rt->buffer + start) << rt->shape.offset_bits | (at - start);
}
