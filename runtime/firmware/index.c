/* An index whose chains run through the records themselves, so that it needs one halfword of RAM
 * for 16 bytes of buffer however dense they are. The jump gate reads it too.
 *
 * A chain's head is the `next` of a node below 0, so it is a link like any other. A chain ends at
 * node 0, whose key matches nothing. */
#include "runtime/firmware/port.h"
#include "runtime/firmware/watch.h"

enum { FIRST_NODE = IMAGE_WIDE_RECORD_BYTES / 2 };

/* If the policy must see hits, a record is in the chain beside the one that the gate searches. */
static uint32_t chain_of(const fragrt_t *rt, uint32_t key)
{
    return (key >> 1 ^ fragrt_policy_sees_hits(&rt->policy)) | rt->cell_count;
}

NOINLINE static uint8_t *find(const fragrt_t *rt, uint32_t key)
{
    const uint32_t nodes = port_nodes(rt);
    firmware_record_t *record = port_record(nodes, chain_of(rt, key));
    do {
        if (record->next == 0)
            return NULL;
        record = port_record(nodes, record->next);
    } while (record->key != key);
    return (uint8_t *)record;
}

void fragrt_index_reset(fragrt_t *rt)
{
    ((uint8_t **)rt->buffer)[-1] = rt->buffer;
    watch_hook(rt->buffer, WATCH_STARTED);
}

NOINLINE static void tell(const firmware_record_t *unit, watch_event_t event, const fragrt_t *rt)
{
    if (watch_has(rt->watched, unit->key / 2))
        watch_hook(unit, event);
}

NOINLINE void fragrt_index_add(fragrt_t *rt, uint32_t at)
{
    const uint32_t nodes = port_nodes(rt);
    uint32_t node = at / 2 + FIRST_NODE;
    firmware_record_t *unit = port_record(nodes, node);
    unit->inward = unit->outward = (uint16_t)node;
    uint32_t value;
    do {
        firmware_record_t *record = port_record(nodes, node);
        firmware_record_t *chain = port_record(nodes, chain_of(rt, record->key));
        value = record->value;
        record->next = chain->next;
        chain->next = (uint16_t)node;
        node += value >> 2;
    } while (value & 1);
    if (rt->watched[0])
        tell(unit, WATCH_ARRIVED, rt);
}

uint32_t fragrt_index_remove(fragrt_t *rt, uint32_t at)
{
    const uint32_t nodes = port_nodes(rt);
    const uint32_t first = at / 2 + FIRST_NODE;
    if (rt->watched[0])
        tell(port_record(nodes, first), WATCH_LEAVING, rt);
    port_unlink(rt, first);
    uint32_t node = first;
    uint32_t value;
    do {
        const firmware_record_t *record = port_record(nodes, node);
        firmware_record_t *before;
        uint32_t next = chain_of(rt, record->key);
        do
            next = (before = port_record(nodes, next))->next;
        while (next != node);
        before->next = record->next;
        value = record->value;
        node += value >> 2;
    } while (value & 1);
    return 2 * (node - first);
}

uint8_t *fragrt_index_unit(fragrt_t *rt, uint32_t unit)
{
    return find(rt, IMAGE_WIDE_UNIT_KEY + 2 * unit);
}

uint8_t *fragrt_index_entry(fragrt_t *rt, uint32_t address)
{
    uint8_t *record = find(rt, setup_of(rt)->base + address + PORT_CODE_BIT);
    return record ? record + IMAGE_WIDE_RECORD_BYTES : NULL;
}

/* Looks back for a word that may be a unit's key, and asks the index whether it is one. */
VISIBLE uint32_t port_name(fragrt_t *rt, uint32_t code)
{
    if (code - (uint32_t)rt->buffer >= rt->counts.buffer_bytes)
        return code;
    const uint32_t *unit = (const uint32_t *)(code & ~3U);
    do
        unit--;
    while (unit[1] < IMAGE_WIDE_UNIT_KEY || find(rt, unit[1]) != (uint8_t *)unit);
    return FIRMWARE_NAME + port_token(rt, unit[1], code - (uint32_t)unit);
}
