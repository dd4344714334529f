/* An image with its checksums mended. One that is accepted must encode to the same bytes, and a
 * made-up run over its pieces goes through the router and the simulator. */
#include "formats/base/le.h"
#include "plancc/sim/router.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/checks.h"

enum { SPANS = 32, EVENTS = 128 };

static u32s_t route_a_run(const image_t *image)
{
    uint64_t seed = le_get64(image->program_hash);
    profile_span_t spans[SPANS];
    uint32_t events[EVENTS];
    for (size_t i = 0; i < SPANS; i++) {
        const image_piece_t *piece = &image->pieces.items[random_below(&seed, image->pieces.count)];
        spans[i] =
            (profile_span_t){image->base + piece->address, 1 + random_below(&seed, 300), 1, true};
    }
    for (size_t i = 0; i < EVENTS; i++)
        events[i] = random_below(&seed, SPANS);
    router_t *router = router_new(image, spans, SPANS);
    u32s_t units = {0};
    router_route(router, events, EVENTS, &units);
    router_free(router);
    return units;
}

static void simulate(const image_t *image)
{
    for (uint32_t unit = 0; unit < image->units.count; unit++)
        assert(image_record_count(image, unit) > 0);
    const plan_t plan = fuzz_ring_for(image);
    const u32s_t units = route_a_run(image);
    fuzz_simulate(image, &plan, &units);
    free(units.items);
    free(plan.blueprints);
}

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    fuzz_seal_image(data, size_bytes);
    image_t *image = image_read(fuzz_file(data, size_bytes));
    const bytes_t again = image_encode(image);
    assert(again.count == size_bytes && memcmp(again.items, data, size_bytes) == 0);
    if (image->pieces.count > 0)
        simulate(image);
    free(again.items);
    image_free(image);
}
