/* An index whose chains run through the records themselves, so that it needs only one slot of RAM
 * for 32 bytes of buffer however dense they are. An entry that is found moves to the front of its
 * chain, where the jump gate sees it. A chain ends at the buffer's start, before which lies a key
 * that matches nothing. */
#include "runtime/cortex_m/port.h"

typedef struct {
    uint16_t value;
    uint16_t next; /* where the code after the next record is, in halfwords */
    uint32_t key;
} record_t;

enum { SLOT_BIAS = sizeof(record_t) + 1 };

static fragrt_slot_t *slot_of(uint32_t key)
{
    return &port_slots[key >> 1 & port_setup.slot_mask];
}

static record_t *record_at(uint32_t halfwords)
{
    return (record_t *)(port_setup.buffer + 2 * halfwords) - 1;
}

NOINLINE static record_t *find(uint32_t key, bool take)
{
    fragrt_slot_t *slot = slot_of(key);
    record_t *before = NULL;
    record_t *record = (record_t *)(*slot - SLOT_BIAS);
    for (; record->key != key; record = record_at(record->next)) {
        if (record == record_at(0))
            return NULL;
        before = record;
    }
    if (take && before)
        before->next = record->next;
    else if (take)
        *slot = (uint32_t)record_at(record->next) + SLOT_BIAS;
    return record;
}

static void put_first(record_t *record)
{
    fragrt_slot_t *slot = slot_of(record->key);
    record->next = (uint16_t)((*slot - port_setup.buffer) / 2);
    __atomic_signal_fence(__ATOMIC_SEQ_CST); /* an NMI may look */
    *slot = (uint32_t)record + SLOT_BIAS;
}

static record_t *after(record_t *record)
{
    return (record_t *)((uint8_t *)record + (record->value >> 1));
}

/* A debugger breaks on these three to follow units, so each stays a function of its own. */
WATCHED void fragrt_index_reset(fragrt_t *rt)
{
    (void)rt;
    record_at(0)->key = IMAGE_WIDE_UNIT_KEY - 2;
    for (uint32_t slot = 0; slot <= port_setup.slot_mask; slot++)
        port_slots[slot] = (uint32_t)record_at(0) + SLOT_BIAS;
}

WATCHED void fragrt_index_add(fragrt_t *rt, uint32_t at)
{
    port_start_rings(rt->buffer + at);
    for (record_t *record = (record_t *)(rt->buffer + at);; record = after(record)) {
        put_first(record);
        if (!(record->value & 1))
            return;
    }
}

WATCHED uint32_t fragrt_index_remove(fragrt_t *rt, uint32_t at)
{
    uint8_t *unit = rt->buffer + at;
    port_unlink(unit);
    for (record_t *record = (record_t *)unit;; record = after(record)) {
        find(record->key, true);
        if (!(record->value & 1))
            return (uint32_t)((uint8_t *)after(record) - unit);
    }
}

uint8_t *fragrt_index_unit(fragrt_t *rt, uint32_t unit)
{
    (void)rt;
    return (uint8_t *)find(IMAGE_WIDE_UNIT_KEY + 2 * unit, false);
}

static uint8_t *find_resident(uint32_t key)
{
    const cortex_m_entry_t *entries = (const cortex_m_entry_t *)port_setup.entries;
    for (uint32_t count = port_setup.entry_count; count > 0; count /= 2) {
        const cortex_m_entry_t *middle = entries + count / 2;
        if (middle->address == key)
            return (uint8_t *)middle->code;
        if (middle->address < key) {
            entries = middle + 1;
            count--;
        }
    }
    return NULL;
}

/* While the runtime is interrupted, chains may be half changed. */
uint8_t *fragrt_index_entry(fragrt_t *rt, uint32_t address)
{
    (void)rt;
    const uint32_t key = port_setup.base + address + 1;
    record_t *record = port.depth == 1 ? find(key, true) : NULL;
    if (!record)
        return find_resident(key);
    put_first(record);
    return (uint8_t *)(record + 1);
}

/* Looks back for a word that may be a unit's key, and asks the index whether it is one. */
uint32_t port_name(uint32_t code)
{
    if (!port_in_buffer(code))
        return code;
    for (const uint32_t *key = (const uint32_t *)(code & ~3U);; key--) {
        const uint32_t unit = (*key - IMAGE_WIDE_UNIT_KEY) / 2;
        if (unit < port_setup.shape.unit_count && find(*key, false) == (record_t *)(key - 1))
            return CORTEX_M_NAME + (unit << port_setup.shape.offset_bits) +
                   ((code & ~1U) - (uint32_t)(key - 1));
    }
}
