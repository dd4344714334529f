/* The cases for helium.S, and a store's driver that uses vectors itself. */
#include <fragrt.h>

#include "tests/programs/device/live_state.h"
#include "tests/programs/hazards/hazard.h"

typedef uint32_t function_t(uint32_t);
function_t counted_loop, count_lanes, half_literal, select_and_clear;
uint32_t sum_bytes(const uint8_t *bytes, uint32_t count);
void spoil_vectors(void);

int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    spoil_vectors();
    for (uint32_t i = 0; i < size_bytes / 4; i++)
        ((uint32_t *)to)[i] = ((const volatile uint32_t *)address)[i];
    return 0;
}

HAZARD(low_overhead_loops)
{
    for (uint32_t count = 0; count < 4; count++)
        EXPECT(counted_loop(count), count * (EVICT_ADDS + 200) + 6);
}

HAZARD(tail_predication)
{
    static const uint8_t ones[] =
        "\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1";
    for (uint32_t count = 0; count < 30; count += 7)
        EXPECT(sum_bytes(ones, count), count);
}

HAZARD(predicated_blocks)
{
    for (uint32_t lanes = 0; lanes <= 4; lanes++)
        EXPECT(count_lanes(lanes), 160 * lanes);
}

HAZARD(scalar_additions)
{
    EXPECT(half_literal(0), 100);
    EXPECT(select_and_clear(4), 4 + EVICT_ADDS);
    EXPECT(select_and_clear(5), 1);
}
