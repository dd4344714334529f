/* The rings, the uncached slot and the lease of runtime/policy/policy_fifo.c, on cases worked out
 * by hand.
 */
#include "runtime/policy/policy.h"
#include "tests/unit/checks.h"

typedef struct {
    plan_layout_t layout;
    fragrt_policy_t policy;
    uint32_t size_at[256];
    char evicted[64]; /* the places that the last load emptied */
} bench_t;

static uint32_t evict(void *context, uint32_t at)
{
    bench_t *bench = context;
    const uint32_t size_bytes = bench->size_at[at];
    CHECK(size_bytes > 0);
    bench->size_at[at] = 0;
    const size_t used = strlen(bench->evicted);
    snprintf(bench->evicted + used, sizeof bench->evicted - used, "%s%u", used ? " " : "", at);
    return size_bytes;
}

static void start(bench_t *bench, uint32_t first, uint32_t second, uint32_t third, uint32_t slot)
{
    *bench = (bench_t){.layout = {.buffer_bytes = first + second + third + slot,
                                  .region_bytes = {first, second, third, slot}},
                       .policy = {.layout = &bench->layout, .evict = evict, .context = bench}};
    fragrt_policy_reset(&bench->policy);
}

static bool loads(bench_t *bench, uint32_t region, uint32_t size_bytes, uint32_t at,
                  const char *evicted)
{
    bench->evicted[0] = 0;
    const uint32_t place = fragrt_policy_place(&bench->policy, size_bytes, region);
    bench->size_at[place] = size_bytes;
    return place == at && strcmp(bench->evicted, evicted) == 0;
}

static void a_ring_evicts_the_oldest_and_only_what_is_in_the_way(void)
{
    bench_t bench;
    start(&bench, 100, 0, 0, 0);
    CHECK(loads(&bench, 0, 40, 0, ""));
    CHECK(loads(&bench, 0, 30, 40, ""));
    CHECK(loads(&bench, 0, 30, 70, ""));
    CHECK(loads(&bench, 0, 10, 0, "0"));
    CHECK(loads(&bench, 0, 30, 10, ""));
    CHECK(loads(&bench, 0, 31, 40, "40 70"));
    CHECK(loads(&bench, 0, 100, 0, "0 10 40"));
}

static void a_new_lap_first_evicts_what_is_left_of_the_lap_before(void)
{
    bench_t bench;
    start(&bench, 100, 0, 0, 0);
    CHECK(loads(&bench, 0, 80, 0, ""));
    CHECK(loads(&bench, 0, 15, 80, ""));
    CHECK(loads(&bench, 0, 70, 0, "0"));
    CHECK(loads(&bench, 0, 31, 0, "80 0"));
}

static void regions_leave_each_other_alone_and_the_slot_holds_one_unit(void)
{
    bench_t bench;
    start(&bench, 50, 40, 30, 60);
    CHECK(loads(&bench, 0, 50, 0, ""));
    CHECK(loads(&bench, 2, 30, 90, ""));
    CHECK(loads(&bench, 1, 25, 50, ""));
    CHECK(loads(&bench, 1, 25, 50, "50"));
    CHECK(loads(&bench, BLUEPRINT_UNCACHED, 10, 120, ""));
    CHECK(loads(&bench, BLUEPRINT_UNCACHED, 10, 120, "120"));
    CHECK(loads(&bench, BLUEPRINT_UNCACHED, 60, 120, "120"));
    CHECK(loads(&bench, 0, 1, 0, "0"));
}

enum { LEASED = 0, STREAMED = 1, RARE = STREAMED | BLUEPRINT_RARE };

static void start_lease(bench_t *bench, uint32_t leased_bytes, uint32_t lease_bytes)
{
    start(bench, leased_bytes, 100 - leased_bytes, 0, 0);
    bench->layout.lease_bytes = lease_bytes;
    fragrt_policy_reset(&bench->policy);
}

static void a_leased_sub_buffer_takes_only_the_room_that_its_units_use(void)
{
    bench_t bench;
    start_lease(&bench, 60, 10000);
    CHECK(loads(&bench, STREAMED, 20, 0, ""));
    CHECK(loads(&bench, STREAMED, 80, 20, ""));
    CHECK(loads(&bench, LEASED, 15, 0, "0"));
    CHECK(loads(&bench, STREAMED, 50, 15, "20"));
    CHECK(loads(&bench, STREAMED, 30, 65, ""));
    CHECK(loads(&bench, LEASED, 40, 15, "15"));
    CHECK(loads(&bench, LEASED, 10, 55, "")); /* past the 60 bytes, so it joins the ring */
    CHECK(loads(&bench, STREAMED, 45, 55, "65 55"));
}

static void leased_units_leave_when_the_lease_runs_out(void)
{
    bench_t bench;
    start_lease(&bench, 50, 150);
    CHECK(loads(&bench, LEASED, 50, 0, ""));
    CHECK(loads(&bench, STREAMED, 50, 50, ""));
    CHECK(loads(&bench, STREAMED, 50, 50, "50"));
    CHECK(loads(&bench, STREAMED, 1, 0, "0"));
}

static void a_rare_unit_uses_up_the_lease_faster(void)
{
    bench_t bench;
    start_lease(&bench, 50, 50 + 10 * PLAN_RARE_WEIGHT);
    CHECK(loads(&bench, LEASED, 50, 0, ""));
    CHECK(loads(&bench, RARE, 10, 50, ""));
    CHECK(loads(&bench, STREAMED, 1, 60, "0"));
}

static void a_unit_too_large_for_the_rest_ends_the_lease(void)
{
    bench_t bench;
    start_lease(&bench, 50, 10000);
    CHECK(loads(&bench, LEASED, 50, 0, ""));
    CHECK(loads(&bench, STREAMED, 51, 0, "0"));
}

static void nothing_is_leased_while_rare_units_abound(void)
{
    bench_t bench;
    start_lease(&bench, 50, 10000);
    CHECK(loads(&bench, RARE, 60, 0, ""));
    CHECK(loads(&bench, LEASED, 10, 60, ""));
    CHECK(loads(&bench, LEASED, 10, 0, "0"));
}

int main(void)
{
    a_ring_evicts_the_oldest_and_only_what_is_in_the_way();
    a_new_lap_first_evicts_what_is_left_of_the_lap_before();
    regions_leave_each_other_alone_and_the_slot_holds_one_unit();
    a_leased_sub_buffer_takes_only_the_room_that_its_units_use();
    leased_units_leave_when_the_lease_runs_out();
    a_rare_unit_uses_up_the_lease_faster();
    a_unit_too_large_for_the_rest_ends_the_lease();
    nothing_is_leased_while_rare_units_abound();
    return 0;
}
