/* Each policy's decisions on cases worked out by hand, and what must hold for all of them on random
 * runs. Units are letters, and "A0 C40" says that just A and C are loaded, at those offsets. */
#include "plancc/sim/buffer.h"
#include "plancc/sim/settings.h"
#include "runtime/policy/divide.h"
#include "tests/unit/checks.h"

enum { UNITS = 26 };

typedef struct {
    image_unit_t units[UNITS];
    uint8_t blueprints[UNITS];
    image_t image;
    plan_t plan;
    buffer_t buffer;
    uint32_t misses;
} bench_t;

static bench_t bench;

static void open_bench(bench_t *it, const plan_layout_t *layout, const uint16_t *sizes)
{
    if (it->buffer.loaded)
        buffer_close(&it->buffer);
    *it =
        (bench_t){.image = {.units = {it->units, UNITS, UNITS}}, .plan = {*layout, it->blueprints}};
    for (size_t unit = 0; unit < UNITS; unit++)
        it->units[unit].code_bytes = sizes[unit];
    buffer_open(&it->buffer, &it->image, &it->plan, true);
}

/* The last size that is given holds for the remaining units. */
#define SIZES(...) ((uint16_t[UNITS]){__VA_ARGS__})

static void start(plan_policy_t policy, const char *settings, uint32_t buffer_bytes,
                  uint16_t *sizes)
{
    plan_layout_t layout = {
        .buffer_bytes = buffer_bytes, .policy = policy, .region_bytes = {buffer_bytes}};
    const settings_t parsed = settings_parse(policy, "", settings);
    memcpy(layout.parameters, parsed.values, sizeof layout.parameters);
    layout.table_bytes = plan_policy_table_bytes(&layout, UNITS);
    for (size_t unit = 1; unit < UNITS; unit++)
        sizes[unit] = sizes[unit] ? sizes[unit] : sizes[unit - 1];
    open_bench(&bench, &layout, sizes);
}

static bool leaves(const char *run, const char *expected)
{
    const buffer_t *buffer = &bench.buffer;
    for (; *run; run++)
        bench.misses += buffer_enter(&bench.buffer, (uint32_t)(*run - 'A'));
    char map[UNITS * 16] = "";
    for (uint32_t at = 0; at < bench.plan.layout.buffer_bytes; at++)
        for (uint32_t unit = 0; unit < UNITS; unit++)
            if (buffer->loaded[unit] && buffer->place_of[unit] == at)
                snprintf(map + strlen(map), 16, "%s%c%u", *map ? " " : "", 'A' + unit, at);
    if (strcmp(map, expected) != 0)
        fprintf(stderr, "the buffer holds %s\n", map);
    return strcmp(map, expected) == 0;
}

static void lru_replaces_the_unit_used_longest_ago_and_each_hit_is_a_switch(void)
{
    start(PLAN_POLICY_LRU, NULL, 100, SIZES(40, 30, 30, 30, 50, 20));
    CHECK(leaves("ABCAD", "A0 D40 C70"));
    CHECK(leaves("CF", "F0 D40 C70"));
    CHECK(leaves("E", "F0 E20 C70"));
    CHECK(bench.misses == 6 && bench.buffer.counts.switches == 2);
}

static void lru_needs_adjacent_room_and_spares_older_units_elsewhere(void)
{
    start(PLAN_POLICY_LRU, NULL, 100, SIZES(20, 20, 20, 20, 20, 40));
    CHECK(leaves("ABCDEBDF", "F0 C40 D60 E80"));
}

/* The rings start at 0, 180 and 220. */
static void generational_keeps_only_what_is_entered_on_probation(void)
{
    start(PLAN_POLICY_GENERATIONAL, NULL, 400, SIZES(40));
    CHECK(leaves("ABCDBE", "E0 B40 C80 D120 A180"));
    CHECK(leaves("AF", "E0 F40 C80 D120 B180 A220"));
    CHECK(leaves("G", "E0 F40 G80 D120 C180 A220"));
    CHECK(bench.misses == 7 && bench.buffer.counts.bytes_moved == 160);
    start(PLAN_POLICY_GENERATIONAL, "threshold=2", 400, SIZES(40));
    CHECK(leaves("ABCDEAF", "E0 F40 C80 D120 B180"));
    CHECK(leaves("BCBG", "E0 F40 G80 D120 C180 B220"));
}

static void generational_judges_a_large_unit_in_the_nursery(void)
{
    start(PLAN_POLICY_GENERATIONAL, NULL, 400, SIZES(60, 60, 60, 60, 60, 200, 240));
    CHECK(leaves("ABCADE", "D0 E60 C120 A220"));
    CHECK(leaves("F", "F0 A220"));
    CHECK(leaves("G", "G0"));
}

/* The windows have 2, 0 and then 3 loads, and 3 is more than twice 1. */
static void flush_empties_the_buffer_when_full_or_when_loads_surge(void)
{
    start(PLAN_POLICY_FLUSH, NULL, 100, SIZES(40, 60, 10));
    CHECK(leaves("AB", "A0 B40") && leaves("C", "C0"));
    start(PLAN_POLICY_FLUSH, "window=4,rise=2", 100, SIZES(10));
    CHECK(leaves("ABABABABCDE", "A0 B10 C20 D30 E40") && !bench.buffer.policy.hit);
    start(PLAN_POLICY_FLUSH, "window=4,rise=2,preempt=yes", 100, SIZES(10));
    CHECK(leaves("ABABABABCD", "A0 B10 C20 D30") && leaves("EF", "E0 F10"));
}

static void block_fifo_empties_a_block_when_a_unit_reaches_into_it(void)
{
    start(PLAN_POLICY_BLOCK_FIFO, "blocks=2", 100, SIZES(20));
    CHECK(leaves("ABCDEF", "F0 D60 E80"));
    CHECK(leaves("G", "F0 G20 D60 E80"));
    CHECK(leaves("H", "F0 G20 H40"));
}

/* E to C and C to A are linked on hits. Only a link from a unit that stays must be undone. */
static void coarser_eviction_undoes_fewer_links_in_fewer_rounds(void)
{
    static const char RUN[] = "ABCDECABCAFGH";
    const counts_t *counts = &bench.buffer.counts;
    start(PLAN_POLICY_FIFO, NULL, 100, SIZES(20));
    CHECK(leaves(RUN, "F0 G20 H40 D60 E80"));
    CHECK(counts->links == 2 && counts->unlinks == 2 && counts->eviction_rounds == 3);
    start(PLAN_POLICY_BLOCK_FIFO, "blocks=2", 100, SIZES(20));
    CHECK(leaves(RUN, "F0 G20 H40"));
    CHECK(counts->links == 2 && counts->unlinks == 1 && counts->eviction_rounds == 2);
    start(PLAN_POLICY_FLUSH, NULL, 100, SIZES(20));
    CHECK(leaves(RUN, "F0 G20 H40"));
    CHECK(counts->links == 2 && counts->unlinks == 0 && counts->eviction_rounds == 1);
}

/* Beside each case: the collection indices of A, B and so on, and the elimination coefficient. */
static void collect_removes_the_units_below_the_elimination_coefficient(void)
{
    start(PLAN_POLICY_COLLECT, NULL, 100, SIZES(20)); /* 10.25 12.5 14.75 17; 11.94 */
    CHECK(leaves("ABABABCDE", "E0 B20 C40 D60"));
    start(PLAN_POLICY_COLLECT, "correlation=0", 100, SIZES(20)); /* 6.25 6.5 2.75 3; 3.69 */
    CHECK(leaves("ABABABCDE", "A0 B20 E40"));
    start(PLAN_POLICY_COLLECT, "correlation=0,lower=80", 100, SIZES(20));
    CHECK(leaves("ABABABCDE", "A0 B20 E40 D60"));
    start(PLAN_POLICY_COLLECT, "correlation=0,ageing=10", 100, SIZES(20)); /* -23 -13 -7 3; -16.5 */
    CHECK(leaves("ABABABCDE", "E0 B20 C40 D60"));
    start(PLAN_POLICY_COLLECT, "correlation=0,ageing=0", 100, SIZES(10, 40, 30, 20));
    CHECK(leaves("ABCD", "A0 D10")); /* 4.6 2.65 2.87; 3.01 */
}

/* Indices 3 7 5 7 and a coefficient of 4.25: the first stage takes A, and the second C. */
static void collect_goes_on_to_the_upper_threshold_and_slides_the_rest_together(void)
{
    start(PLAN_POLICY_COLLECT, "correlation=0,ageing=0", 100, SIZES(20, 20, 20, 20, 48));
    CHECK(leaves("ABCDBDCBDE", "B0 D20 E40") && bench.buffer.counts.bytes_moved == 40);
}

/* Each entry adds 100, so popularity passes 2^30 hundredths several times. */
static void collect_keeps_its_order_when_popularity_outgrows_its_word(void)
{
    start(PLAN_POLICY_COLLECT, "increment=100", 100, SIZES(20));
    for (uint32_t i = 0; i < 500000; i++)
        buffer_enter(&bench.buffer, i % 4);
    CHECK(leaves("ACDE", "A0 E20 C40 D60"));
}

/* The cache holds one unit. A's weight goes 4, 3, 2.25, 1.69 against counts of 3, 2 and 4. */
static void bypass_caches_a_unit_once_it_outweighs_its_victim(void)
{
    start(PLAN_POLICY_BYPASS, "slot=50,threshold=2,install=4", 100, SIZES(40));
    CHECK(leaves("AB", "B48") && leaves("A", "A0 B48"));
    CHECK(leaves("BCB", "A0 B48") && leaves("C", "A0 C48") && leaves("B", "B0 C48"));
    CHECK(leaves("A", "B0 A48")); /* its count starts again */
    start(PLAN_POLICY_BYPASS, "slot=50,threshold=2,install=4,strategy=1", 100, SIZES(40));
    CHECK(leaves("ABABCB", "B0 C48") && leaves("A", "A0 C48"));
}

static bool bypass_leaves(const char *settings, const char *run, const char *expected)
{
    char *all = memory_format("slot=34,threshold=1,reduction=50,%s", settings);
    start(PLAN_POLICY_BYPASS, all, 120, SIZES(36, 36, 36, 36, 60));
    free(all);
    return leaves(run, expected);
}

static void bypass_strategies_differ_in_what_they_reduce_and_whom_they_evict(void)
{
    /* When D comes with a count of 1, A falls to 1.5, or to 0.75 if C's try had halved it too. */
    CHECK(bypass_leaves("install=2,strategy=2", "ABACBD", "A0 B36 D76"));
    CHECK(bypass_leaves("install=2,strategy=3", "ABACBD", "D0 B36 C76"));
    /* When C comes with a count of 3, A is the older at 2, and B the lighter at 1.25. */
    CHECK(bypass_leaves("install=3,strategy=3", "ABACACABDC", "C0 B36 D76"));
    CHECK(bypass_leaves("install=3,strategy=4", "ABACACABDC", "A0 C36 D76"));
    CHECK(bypass_leaves("install=100", "ABE", "E0")); /* too large for the slot */
}

static plan_layout_t random_layout(plan_policy_t policy, uint64_t *seed)
{
    const uint32_t buffer_bytes = 256 + random_below(seed, 400);
    plan_layout_t layout = {
        .buffer_bytes = buffer_bytes, .policy = policy, .region_bytes = {buffer_bytes}};
    for (size_t i = 0; i < PLAN_PARAMETERS; i++) {
        const plan_parameter_t *range = &plan_policies[policy].parameters[i];
        const uint32_t near = MIN(range->most, 2 * range->usual + 1) - range->least;
        const uint32_t values[] = {range->least, range->most, range->usual,
                                   range->least + random_below(seed, near + 1)};
        layout.parameters[i] = values[random_below(seed, COUNT_OF(values))];
    }
    layout.table_bytes =
        plan_policy_table_bytes(&layout, random_below(seed, 4) ? UNITS : 1 + random_below(seed, 4));
    CHECK(plan_policy_accepts(&layout));
    return layout;
}

static void check_places(const bench_t *it)
{
    const buffer_t *buffer = &it->buffer;
    for (uint32_t unit = 0; unit < UNITS; unit++) {
        if (!buffer->loaded[unit])
            continue;
        const uint32_t at = buffer->place_of[unit];
        const uint32_t end = at + it->units[unit].code_bytes;
        CHECK(at % 4 == 0 && end <= it->plan.layout.buffer_bytes);
        for (uint32_t other = 0; other < UNITS; other++)
            CHECK(other == unit || !buffer->loaded[other] || buffer->place_of[other] < at ||
                  buffer->place_of[other] >= end);
    }
}

/* The twin is also told of hits inside the current unit, as a real runtime is. */
static void run_at_random(plan_policy_t policy, uint64_t seed, bench_t *twin)
{
    const plan_layout_t layout = random_layout(policy, &seed);
    uint16_t sizes[UNITS];
    for (size_t unit = 0; unit < UNITS; unit++)
        sizes[unit] =
            (uint16_t)(4 + 4 * random_below(
                                   &seed, random_below(&seed, 16) ? 16 : layout.buffer_bytes / 4));
    open_bench(&bench, &layout, sizes);
    open_bench(twin, &layout, sizes);
    for (uint32_t step = 0; step < 400; step++) {
        const uint32_t unit =
            (step / 50 + random_below(&seed, 1 + random_below(&seed, UNITS))) % UNITS;
        if (unit == bench.buffer.current)
            continue;
        CHECK(buffer_enter(&bench.buffer, unit) == buffer_enter(&twin->buffer, unit));
        const uint32_t at = bench.buffer.place_of[unit];
        CHECK(bench.buffer.loaded[unit] && twin->buffer.place_of[unit] == at);
        check_places(&bench);
        if (twin->buffer.policy.hit)
            twin->buffer.policy.hit(&twin->buffer.policy, at + random_below(&seed, sizes[unit]));
    }
    CHECK(memcmp(bench.buffer.policy.table, twin->buffer.policy.table, layout.table_bytes) == 0);
}

static void units_never_overlap_and_entering_the_current_one_changes_nothing(void)
{
    static bench_t twin;
    for (int policy = 0; policy < PLAN_POLICY_COUNT; policy++)
        for (uint64_t seed = 1; seed <= 200; seed++)
            run_at_random((plan_policy_t)policy, seed * 7919, &twin);
    buffer_close(&twin.buffer);
}

static void division_by_shifts_is_exact(void)
{
    uint64_t seed = 1;
    for (int i = 0; i < 10000; i++) {
        const uint32_t divisor = 1 + (random_below(&seed, UINT32_MAX) >> random_below(&seed, 32));
        const uint32_t quotient = random_below(&seed, UINT32_MAX) >> random_below(&seed, 32);
        CHECK(fragrt_divide_by_shifts((uint64_t)quotient * divisor + random_below(&seed, divisor),
                                      divisor) == quotient);
    }
}

int main(void)
{
    lru_replaces_the_unit_used_longest_ago_and_each_hit_is_a_switch();
    lru_needs_adjacent_room_and_spares_older_units_elsewhere();
    generational_keeps_only_what_is_entered_on_probation();
    generational_judges_a_large_unit_in_the_nursery();
    flush_empties_the_buffer_when_full_or_when_loads_surge();
    block_fifo_empties_a_block_when_a_unit_reaches_into_it();
    coarser_eviction_undoes_fewer_links_in_fewer_rounds();
    collect_removes_the_units_below_the_elimination_coefficient();
    collect_goes_on_to_the_upper_threshold_and_slides_the_rest_together();
    collect_keeps_its_order_when_popularity_outgrows_its_word();
    bypass_caches_a_unit_once_it_outweighs_its_victim();
    bypass_strategies_differ_in_what_they_reduce_and_whom_they_evict();
    units_never_overlap_and_entering_the_current_one_changes_nothing();
    division_by_shifts_is_exact();
    buffer_close(&bench.buffer);
    return 0;
}
