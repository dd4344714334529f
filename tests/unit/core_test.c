/* The runtime's hash of records, against a slow reference: a list of where each unit was copied,
 * from which a unit is struck when the policy evicts it. The table has just one cell to spare. */
#include "runtime/fragrt.c"       /* NOLINT(bugprone-suspicious-include): no host library has it */
#include "runtime/index_probed.c" /* NOLINT(bugprone-suspicious-include) */
#include "runtime/move.c"         /* NOLINT(bugprone-suspicious-include) */

#include "tests/unit/checks.h"

/* A unit is one to three parts, each a record and some code. Part N's address is unit * 4 + N. */
enum { UNITS = 200, PARTS = 4, RECORD_BYTES = 3, PART_BYTES = 16, BUFFER_BYTES = 512 };

static uint8_t *places[UNITS];
static fragrt_evict_t *core_evict;
static uint64_t loads, locates;

static uint32_t parts_of(uint32_t unit)
{
    return 1 + unit % (PARTS - 1);
}

bool fragrt_store_locate(fragrt_t *rt, uint32_t address, uint32_t *token)
{
    locates++;
    *token =
        address / PARTS << rt->shape.offset_bits | (address % PARTS * PART_BYTES + RECORD_BYTES);
    return address % PARTS < parts_of(address / PARTS);
}

void fragrt_store_describe(fragrt_t *rt, fragrt_unit_t *unit)
{
    (void)rt;
    unit->stored_bytes = unit->code_bytes = parts_of(unit->number) * PART_BYTES;
    unit->blueprint = 0;
}

bool fragrt_store_copy(fragrt_t *rt, const fragrt_unit_t *unit, uint8_t *code)
{
    const uint32_t parts = parts_of(unit->number);
    memset(code, 0xee, unit->code_bytes);
    for (uint32_t part = 0; part < parts; part++) {
        const uint32_t key = part == 0 ? unit->number : UNITS + unit->number * PARTS + part;
        le_put(code + part * PART_BYTES,
               key << rt->shape.value_bits | PART_BYTES << 1 | (part + 1 < parts), RECORD_BYTES);
    }
    places[unit->number] = code;
    loads++;
    return true;
}

void fragrt_port_loaded(fragrt_t *rt, const uint8_t *code, uint32_t size_bytes)
{
    (void)rt, (void)code, (void)size_bytes;
}

void fragrt_port_shift(uint8_t *place, uint32_t distance)
{
    le_put32(place, le_get32(place) - distance);
}

void fragrt_port_fail(fragrt_error_t error)
{
    fail("the runtime failed with error %d", error);
}

static uint32_t strike_off(void *context, uint32_t at)
{
    const fragrt_t *rt = context;
    uint32_t unit = 0;
    while (unit < UNITS && places[unit] != rt->buffer + at)
        unit++;
    CHECK(unit < UNITS);
    places[unit] = NULL;
    CHECK(core_evict(context, at) == parts_of(unit) * PART_BYTES);
    return parts_of(unit) * PART_BYTES;
}

static void check_entry(fragrt_t *rt, uint32_t unit, uint32_t part, bool by_address)
{
    const uint32_t offset = part * PART_BYTES + RECORD_BYTES;
    const uint32_t token = unit << rt->shape.offset_bits | offset;
    const uint64_t expected_loads = loads + !places[unit];
    const uint64_t expected_locates = locates + (by_address && (!places[unit] || part == 0));
    const uint8_t *code =
        fragrt_enter(rt, by_address ? fragrt_token_of_address(rt, unit * PARTS + part) : token);
    CHECK(loads == expected_loads && locates == expected_locates);
    CHECK(places[unit] && code == places[unit] + offset);
    CHECK(fragrt_token_at(rt, code) == token);
}

int main(void)
{
    static uint8_t buffer[BUFFER_BYTES];
    static fragrt_cell_t cells[BUFFER_BYTES / PART_BYTES + 1];
    static const plan_layout_t layout = {.buffer_bytes = BUFFER_BYTES,
                                         .region_bytes = {BUFFER_BYTES}};
    static fragrt_t rt = {.shape = {.unit_count = UNITS,
                                    .offset_bits = 6,
                                    .record_bytes = RECORD_BYTES,
                                    .value_bits = 8},
                          .cell_count = COUNT_OF(cells),
                          .cells = cells,
                          .buffer = buffer,
                          .policy = {.layout = &layout}};
    fragrt_reset(&rt);
    core_evict = rt.policy.evict;
    rt.policy.evict = strike_off;
    uint64_t seed = 1;
    for (uint32_t step = 0; step < 100000; step++) {
        const uint32_t unit = (step / 50 + random_below(&seed, 24)) % UNITS;
        check_entry(&rt, unit, random_below(&seed, parts_of(unit)), random_below(&seed, 2));
    }
    CHECK(rt.counts.misses == loads && loads > 10000 && loads < 90000);
    CHECK(!fragrt_enter(&rt, fragrt_token_of_address(&rt, PARTS - 1)));
    return 0;
}
