/* The simulator, with a slow and obvious check of each place that a policy gives out. */
#include "plancc/sim/buffer.h"
#include "tests/fuzz/fuzz.h"

static void assert_has_own_room(const buffer_t *buffer, uint32_t unit, uint32_t buffer_bytes)
{
    const image_unit_t *units = buffer->image->units.items;
    const uint32_t *places = buffer->place_of;
    const uint64_t end = (uint64_t)places[unit] + units[unit].code_bytes;
    assert(buffer->loaded[unit] && end <= buffer_bytes);
    for (uint32_t other = 0; other < buffer->image->units.count; other++)
        assert(other == unit || !buffer->loaded[other] || places[other] >= end ||
               places[other] + units[other].code_bytes <= places[unit]);
}

void fuzz_simulate(const image_t *image, const plan_t *plan, const u32s_t *units)
{
    buffer_t buffer;
    buffer_open(&buffer, image, plan, true);
    for (size_t i = 0; i < units->count; i++)
        if (buffer_enter(&buffer, units->items[i]))
            assert_has_own_room(&buffer, units->items[i], plan->layout.buffer_bytes);
    buffer_close(&buffer);
}
