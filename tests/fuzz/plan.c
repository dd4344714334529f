/* A plan with its checksum mended. Each size of one that is accepted is simulated on made-up units
 * that fit it. The image's hash seeds their sizes and the run, so the fuzzer steers those too. */
#include "formats/base/le.h"
#include "plancc/sim/cost.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/checks.h"

/* A larger buffer would only slow the fuzzer down. */
enum { MOST_BUFFER_BYTES = 1 << 16, EVENTS = 256 };

static uint32_t room_for(const plan_t *plan, uint32_t unit)
{
    const plan_layout_t *layout = &plan->layout;
    const uint32_t region_bytes = layout->region_bytes[plan->blueprints[unit] & BLUEPRINT_REGION];
    return MIN(layout->lease_bytes ? layout->buffer_bytes : region_bytes, IMAGE_MAX_UNIT_BYTES);
}

static void simulate(const plan_file_t *file, const plan_t *plan)
{
    uint64_t seed = le_get64(file->image_hash);
    image_t *image = NEW(image_t, 1);
    for (uint32_t unit = 0; unit < file->unit_count; unit++) {
        const uint32_t most_bytes =
            room_for(plan, unit) >> random_below(&seed, 1 + file->image_hash[8] % 8U);
        const uint32_t code_bytes = 1 + random_below(&seed, most_bytes);
        const uint32_t stored_bytes = 1 + random_below(&seed, code_bytes + 8);
        PUSH(image->units, (image_unit_t){.stored_bytes = (uint16_t)stored_bytes,
                                          .code_bytes = (uint16_t)code_bytes});
    }
    u32s_t units = {0};
    while (units.count < EVENTS) {
        const uint32_t unit = random_below(&seed, 1 + random_below(&seed, file->unit_count));
        PUSH(units, unit);
    }
    fuzz_simulate(image, plan, &units);
    free(units.items);
    image_free(image);
}

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    fuzz_seal_envelope(data, size_bytes);
    const char *path = fuzz_file(data, size_bytes);
    plan_file_t *file = plan_read(path);
    for (size_t i = 0; file->unit_count > 0 && i < file->plans.count; i++)
        if (file->plans.items[i].layout.buffer_bytes <= MOST_BUFFER_BYTES)
            simulate(file, &file->plans.items[i]);
    cost_from_description(file->cost, path);
    plan_free(file);
}
