/* From spans to units, on a small image worked out by hand; and the search's scorer against the
 * exact simulation, on random runs of that image. */
#include <math.h>

#include "formats/profile/profile_encoder.h"
#include "plancc/sim/replay.h"
#include "plancc/sim/router.h"
#include "plancc/sim/workload.h"
#include "tests/unit/checks.h"

enum { BASE = 0x1000, UNITS = 4, EVENTS = 20000 };
enum { A, B, SHARED, C, D, A_AND_B, HALF_OF_C, RESIDENT, OUTSIDE, SPANS };

/* SHARED lies in unit 2 and has a copy in unit 0. D ends in a return. */
static const image_piece_t PIECES[] = {
    {.address = 0, .unit = 0, .size_bytes = 10},
    {.address = 10, .unit = 1, .size_bytes = 10},
    {.address = 20, .unit = 2, .size_bytes = 10},
    {.address = 20, .unit = 0, .size_bytes = 10, .flags = IMAGE_PIECE_COPY},
    {.address = 30, .unit = 3, .size_bytes = 10},
    {.address = 40, .unit = 0, .size_bytes = 10, .flags = IMAGE_PIECE_BY_ADDRESS}};

static const profile_span_t SPAN_TABLE[SPANS] = {[A] = {BASE, 10, 2, true},
                                                 [B] = {BASE + 10, 10, 2, true},
                                                 [SHARED] = {BASE + 20, 10, 2, true},
                                                 [C] = {BASE + 30, 10, 2, true},
                                                 [D] = {BASE + 40, 10, 2, true},
                                                 [A_AND_B] = {BASE, 20, 4, true},
                                                 [HALF_OF_C] = {BASE + 35, 5, 1, true},
                                                 [RESIDENT] = {BASE + 50, 2, 1, false},
                                                 [OUTSIDE] = {BASE - 16, 6, 1, true}};

static image_t image = {.base = BASE, .text_bytes = 60};

/* The events are fed one at a time, and then all at once. */
static bool routes(const uint32_t *events, size_t count, const char *expected)
{
    router_t *router = router_new(&image, SPAN_TABLE, SPANS);
    u32s_t units = {0};
    for (size_t i = 0; i < count; i++)
        router_route(router, events + i, 1, &units);
    router_restart(router);
    router_route(router, events, count, &units);
    const size_t length = strlen(expected);
    bool same = units.count == 2 * length;
    for (size_t i = 0; same && i < units.count; i++)
        same = units.items[i] == (uint32_t)(expected[i % length] - '0');
    router_free(router);
    free(units.items);
    return same;
}

#define ROUTES(expected, ...)                                                                      \
    CHECK(routes((uint32_t[]){__VA_ARGS__}, COUNT_OF(((uint32_t[]){__VA_ARGS__})), expected))

static void spans_enter_the_units_that_the_packed_program_would(void)
{
    ROUTES("013", A, A, D, B, C);
    ROUTES("0101", A_AND_B, A_AND_B);
    ROUTES("3", HALF_OF_C, RESIDENT, OUTSIDE, C);
    ROUTES("03", A, SHARED, C);        /* a direct branch stays in its unit's copy */
    ROUTES("12", B, SHARED);           /* a unit with no copy goes to the original */
    ROUTES("02", D, SHARED);           /* so does a return */
    ROUTES("02", A, RESIDENT, SHARED); /* and resident code */
}

static bool append(void *bytes, const uint8_t *data, size_t size_bytes)
{
    bytes_append(bytes, data, size_bytes);
    return true;
}

static profile_t *random_profile(uint64_t seed)
{
    bytes_t file = {0};
    void *memory = NEW(uint8_t, profile_encoder_bytes(SPANS));
    profile_encoder_t *encoder = profile_encoder_create(memory, SPANS, append, &file);
    profile_encoder_begin(encoder, FORMAT_ISA_X86_64, "/app", image.program_hash);
    for (int i = 0; i < EVENTS; i++) {
        const uint32_t span = profile_encoder_span(encoder, SPAN_TABLE[random_below(&seed, SPANS)]);
        profile_encoder_run(encoder, &span, 1);
    }
    CHECK(profile_encoder_finish(encoder));
    profile_t *profile = profile_open(scratch_file(file.items, file.count));
    free(memory);
    free(file.items);
    return profile;
}

static void the_scorer_equals_the_simulation_on_a_whole_trace(plan_t plan, const char *model)
{
    const cost_t cost = cost_load(model);
    profile_t *profile = random_profile(plan.layout.region_bytes[0]);
    trace_t *trace = trace_sample(&profile, 1, (size_t)EVENTS * 100);
    workload_t *workload = workload_new(&image, trace, &cost);
    counts_t counts = {0};
    replay(&image, &plan, &cost, profile, &counts, NULL);
    const price_t price = cost_price(&cost, &counts);
    const double exact = price.load_seconds + price.runtime_seconds;
    CHECK(counts.misses > EVENTS / 10);
    CHECK(fabs(workload_score(workload, &plan, INFINITY, NULL) / exact - 1) < 1e-6);
    workload_free(workload);
    trace_free(trace);
    profile_close(profile);
}

int main(void)
{
    for (size_t i = 0; i < COUNT_OF(PIECES); i++)
        PUSH(image.pieces, PIECES[i]);
    for (uint16_t size_bytes = 60; image.units.count < UNITS; size_bytes += 20)
        PUSH(image.units, (image_unit_t){.code_bytes = size_bytes, .stored_bytes = size_bytes + 3});
    spans_enter_the_units_that_the_packed_program_would();
    the_scorer_equals_the_simulation_on_a_whole_trace(
        (plan_t){{.buffer_bytes = 256, .region_bytes = {256}}, (uint8_t[UNITS]){0}}, "card");
    the_scorer_equals_the_simulation_on_a_whole_trace(
        (plan_t){{.buffer_bytes = 280, .region_bytes = {60, 100, 0, 120}},
                 (uint8_t[UNITS]){0, 1, 1, BLUEPRINT_UNCACHED}},
        "spi-flash");
    return 0;
}
