#include "runtime/x86_linux/paired.h"

#include <linux/mman.h>

#include "formats/base/le.h"
#include "runtime/x86_linux/system.h"

/* A field in the gates, by its distance from the first, that names the keys (0) or targets (1). */
typedef struct {
    uint16_t at, part;
} map_use_t;

#pragma GCC visibility push(hidden)
extern const map_use_t gate_map_uses[], gate_map_uses_end[];
#pragma GCC visibility pop

uint64_t *map_keys;

/* Whether the map is this thread's own, and may be written. */
static bool is_own;

/* What an empty slot holds: the key of an address that belongs in another. */
static uint64_t no_key(uint64_t slot)
{
    return slot == 0;
}

/* Units name the map by a 32-bit address, which saves them a register. */
static uint64_t *new_map(void)
{
    const long keys =
        system_call(__NR_mmap, 0, linux_map_bytes(&port_setup), PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_32BIT | MAP_NORESERVE, UINT64_MAX, 0);
    if (keys < 0 || keys > INT32_MAX)
        fragrt_port_fail(FRAGRT_ERROR_THREAD);
    *(uint64_t *)keys = no_key(0);
    return (uint64_t *)keys;
}

static void tell_gates(void)
{
    const uint64_t size_bytes = (uint64_t)GATE_START * X86_GATE_BYTES;
    port_protect((uint64_t)gates, size_bytes, PROT_READ | PROT_WRITE | PROT_EXEC);
    for (const map_use_t *use = gate_map_uses; use < gate_map_uses_end; use++)
        le_put32((uint8_t *)(uint64_t)gates + use->at, (uint32_t)(uint64_t)(map_keys + use->part));
    port_protect((uint64_t)gates, size_bytes, PROT_READ | PROT_EXEC);
}

/* There is 1 GB of such addresses, and the program may want some. So only the first threads get a
 * map, and the rest share one that stays empty. */
void map_start(void)
{
    enum { MOST_MAPS = 128 };
    static uint64_t map_count;
    static uint64_t *empty_map;
    if (!paired_image())
        return;
    is_own = __atomic_fetch_add(&PORT_SHARED(map_count), 1, __ATOMIC_RELAXED) < MOST_MAPS;
    map_keys = is_own ? NULL : __atomic_load_n(&PORT_SHARED(empty_map), __ATOMIC_ACQUIRE);
    if (!map_keys)
        map_keys = new_map();
    if (!is_own)
        __atomic_store_n(&PORT_SHARED(empty_map), map_keys, __ATOMIC_RELEASE);
    tell_gates();
}

void map_add(uint64_t address, uint64_t target)
{
    const uint64_t slot = address % MAP_SLOTS;
    if (!is_own)
        return;
    if (slot > 0 && !port_is_in_buffer(map_keys[slot - 1]))
        map_keys[slot - 1] = no_key(slot - 1);
    map_keys[slot] = address;
    map_keys[slot + 1] = target;
}

void map_remove(uint64_t address)
{
    const uint64_t slot = address % MAP_SLOTS;
    if (is_own && map_keys[slot] == address)
        map_keys[slot] = no_key(slot);
}

/* Any bytes may look like a record, so the index is asked. */
static bool follows_record(uint64_t code)
{
    const image_shape_t *shape = &port_rt.shape;
    const uint64_t record = code - shape->record_bytes;
    if (!paired_image() || !port_is_in_buffer(record) || !port_is_in_buffer(code))
        return false;
    const uint32_t address = fragrt_key_at(&port_rt, (const uint8_t *)record) - shape->unit_count;
    return address < port_setup.text_bytes &&
           (uint64_t)fragrt_index_entry(&port_rt, address) == code;
}

static uint32_t covered_bytes(void)
{
    return port_setup.cover_bytes + port_rt.shape.record_bytes;
}

uint64_t paired_cover_of(uint64_t code)
{
    return follows_record(code) ? code - covered_bytes() : code;
}

uint64_t paired_past_cover(uint64_t place)
{
    return follows_record(place + covered_bytes()) ? place + covered_bytes() : place;
}
