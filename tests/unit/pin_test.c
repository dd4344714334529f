/* The pin policy's decisions, worked out by hand, and a seeded run in which no unit and no victim
 * may ever be written over. */
#include "runtime/policy/policy.h"
#include "tests/unit/checks.h"

enum { BUFFER_BYTES = 256, UNITS = 26, HIT = -1, BACK = 1000 };

typedef struct {
    plan_layout_t layout;
    fragrt_policy_t policy;
    uint32_t memory[BUFFER_BYTES / 4], table[32];
    uint32_t code_bytes[UNITS], stored_bytes[UNITS], places[UNITS];
} bench_t;

static void check_filled(const uint8_t *bytes, uint32_t size_bytes, uint32_t value)
{
    for (uint32_t i = 0; i < size_bytes; i++)
        CHECK(bytes[i] == value);
}

static uint32_t evict(void *context, uint32_t at)
{
    bench_t *bench = context;
    const uint32_t unit = bench->policy.buffer[at];
    CHECK(unit < UNITS && bench->places[unit] == at);
    check_filled(bench->policy.buffer + at, bench->code_bytes[unit], unit);
    bench->places[unit] = FRAGRT_NOWHERE;
    return bench->code_bytes[unit];
}

/* Code has half of the buffer: three units of 40 bytes. The rest holds five victims of 24. */
static void start(bench_t *bench, uint32_t threshold, bool fifo, uint32_t patience)
{
    bench->layout = (plan_layout_t){.buffer_bytes = BUFFER_BYTES,
                                    .policy = PLAN_POLICY_PIN,
                                    .table_bytes = sizeof bench->table,
                                    .parameters = {[PIN_SHARE] = 50,
                                                   [PIN_THRESHOLD] = threshold,
                                                   [PIN_FIFO] = fifo,
                                                   [PIN_PATIENCE] = patience}};
    bench->policy = (fragrt_policy_t){.layout = &bench->layout,
                                      .evict = evict,
                                      .context = bench,
                                      .table = bench->table,
                                      .buffer = (uint8_t *)bench->memory};
    for (size_t unit = 0; unit < UNITS; unit++) {
        bench->code_bytes[unit] = 40;
        bench->stored_bytes[unit] = 16;
        bench->places[unit] = FRAGRT_NOWHERE;
    }
    fragrt_policy_reset(&bench->policy);
}

/* Returns HIT, or the unit's new place, plus BACK if it came from the victims. */
static int enter(bench_t *bench, uint32_t unit)
{
    fragrt_policy_t *policy = &bench->policy;
    if (bench->places[unit] != FRAGRT_NOWHERE)
        return HIT;
    uint32_t at = policy->recall(policy, unit);
    const bool is_back = at != FRAGRT_NOWHERE;
    if (!is_back) {
        policy->unit = unit;
        policy->stored_bytes = bench->stored_bytes[unit];
        at = fragrt_policy_place(policy, bench->code_bytes[unit], 0);
        if (policy->copy)
            memset(policy->copy, (int)(128 + unit), bench->stored_bytes[unit]);
    }
    CHECK(at + bench->code_bytes[unit] <= BUFFER_BYTES);
    memset(policy->buffer + at, (int)unit, bench->code_bytes[unit]);
    if (is_back) {
        CHECK(policy->stored_bytes == bench->stored_bytes[unit]);
        CHECK(policy->code_bytes == bench->code_bytes[unit]);
        check_filled(policy->copy, policy->stored_bytes, 128 + unit);
    }
    bench->places[unit] = at;
    return (int)at + (is_back ? BACK : 0);
}

static bool goes(bench_t *bench, const char *units, const int *expected)
{
    for (; *units; units++, expected++) {
        const int got = enter(bench, (uint32_t)(*units - 'A'));
        if (got != *expected) {
            fprintf(stderr, "at %s: got %d, expected %d\n", units, got, *expected);
            return false;
        }
    }
    return true;
}

#define GOES(bench, units, ...) CHECK(goes(bench, units, (const int[]){__VA_ARGS__}))

/* At first code takes the whole buffer and purges every victim. G then starts the first flush, and
 * J the second. That leaves J at 0, and G to J as victims. */
static void warm_up(bench_t *bench, uint32_t threshold, bool fifo, uint32_t patience)
{
    start(bench, threshold, fifo, patience);
    GOES(bench, "ABCDEFA", 0, 40, 80, 120, 160, 200, HIT);
    GOES(bench, "GHIJ", 0, 40, 80, 0);
}

static void without_pins_every_flush_takes_all(void)
{
    bench_t bench;
    warm_up(&bench, 0, false, 100);
    GOES(&bench, "GKHG", BACK + 40, 80, BACK + 0, BACK + 40);
    GOES(&bench, "A", 80);
}

/* G is a third of the code at H's flush, and stays. At J's flush G, H and I are all of it. */
static void pins_survive_until_the_threshold(bool fifo)
{
    bench_t bench;
    warm_up(&bench, 50, fifo, 100);
    GOES(&bench, "GKHGIJ", BACK + 40, 80, BACK + 0, HIT, BACK + 80, BACK + 0);
    GOES(&bench, "I", fifo ? HIT : BACK + 40);
    GOES(&bench, "H", fifo ? BACK + 40 : BACK + 80);
}

/* G and H have returned. Of I, J and K, which have not, the newest makes way for L. */
static void a_victim_that_returned_outlasts_the_others(void)
{
    bench_t bench;
    warm_up(&bench, 0, false, 100);
    GOES(&bench, "GKHL", BACK + 40, 80, BACK + 0, 40);
    GOES(&bench, "GIJK", BACK + 80, BACK + 0, BACK + 40, 80);
}

/* The seventh return makes a whole buffer of them, so the next flush lets code grow. */
static void a_loop_larger_than_the_share_gets_the_buffer(void)
{
    bench_t bench;
    warm_up(&bench, 0, false, 1);
    GOES(&bench, "GHIJGHIJ", BACK + 40, BACK + 80, BACK + 0, BACK + 40, BACK + 80, BACK + 0,
         BACK + 40, BACK + 80);
    GOES(&bench, "GHIJGHIJ", BACK + 0, BACK + 40, BACK + 80, BACK + 120, HIT, HIT, HIT, HIT);
}

/* The first window ends at J's flush. The second holds J, G, H and I, eight times returned: 160
 * bytes, for which the share must grow by 72 to 200. */
static void run_a_window_of_the_loop(bench_t *bench, uint32_t patience)
{
    start(bench, 0, false, patience);
    bench->layout.parameters[PIN_WINDOW] = 1;
    GOES(bench, "ABCDEFGHIJ", 0, 40, 80, 120, 160, 200, 0, 40, 80, 0);
    GOES(bench, "GHIJGHIJ", BACK + 40, BACK + 80, BACK + 0, BACK + 40, BACK + 80, BACK + 0,
         BACK + 40, BACK + 80);
}

/* K to P then make the footprint larger than the buffer, so Q's flush brings the share back. */
static void with_a_window_the_share_follows_the_footprint(void)
{
    bench_t bench;
    run_a_window_of_the_loop(&bench, 4);
    GOES(&bench, "GHIJGHIJ", BACK + 0, BACK + 40, BACK + 80, BACK + 120, HIT, HIT, HIT, HIT);
    GOES(&bench, "KLMNOP", 160, 0, 40, 80, 120, 160);
    GOES(&bench, "QRST", 0, 40, 80, 0);
}

/* 320 returned bytes earn only 64. */
static void the_share_grows_only_once_returns_have_earned_it(void)
{
    bench_t bench;
    run_a_window_of_the_loop(&bench, 5);
    GOES(&bench, "GHIJ", BACK + 0, BACK + 40, BACK + 80, BACK + 0);
}

static void a_unit_that_is_not_compressed_is_not_kept(void)
{
    bench_t bench;
    warm_up(&bench, 0, false, 100);
    bench.stored_bytes['K' - 'A'] = 41;
    GOES(&bench, "KGHK", 40, BACK + 80, BACK + 0, 40);
}

static void nothing_is_written_over(uint64_t seed)
{
    bench_t bench;
    start(&bench, random_below(&seed, 101), seed % 2, 1 + random_below(&seed, 8));
    bench.layout.parameters[PIN_SHARE] = 5 + random_below(&seed, 70);
    bench.layout.parameters[PIN_WINDOW] = random_below(&seed, 3);
    fragrt_policy_reset(&bench.policy);
    for (size_t unit = 0; unit < UNITS; unit++) {
        bench.code_bytes[unit] = 4 + random_below(&seed, unit % 8 ? 40 : BUFFER_BYTES - 3);
        bench.stored_bytes[unit] = 1 + random_below(&seed, bench.code_bytes[unit] + 2);
    }
    int returns = 0;
    for (uint32_t step = 0; step < 3000; step++)
        returns += enter(&bench, (step / 100 + random_below(&seed, 9)) % UNITS) >= BACK;
    CHECK(returns > 0);
}

int main(void)
{
    without_pins_every_flush_takes_all();
    pins_survive_until_the_threshold(false);
    pins_survive_until_the_threshold(true);
    a_victim_that_returned_outlasts_the_others();
    a_loop_larger_than_the_share_gets_the_buffer();
    with_a_window_the_share_follows_the_footprint();
    the_share_grows_only_once_returns_have_earned_it();
    a_unit_that_is_not_compressed_is_not_kept();
    for (uint64_t seed = 0; seed < 400; seed++)
        nothing_is_written_over(seed);
    return 0;
}
