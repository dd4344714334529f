/* Guessing a miss log's hits, on cases worked out by hand. Units are letters of 10 bytes each. */
#include "plancc/sim/hits.h"
#include "tests/unit/checks.h"

enum { UNITS = 8 };

static uint8_t blueprints[UNITS];

static plan_t ring_of(uint32_t units)
{
    return (plan_t){{.buffer_bytes = 10 * units, .region_bytes = {10 * units}}, blueprints};
}

/* A full stop ends a run. */
static bool fills_in(plan_t *plans, size_t plan_count, const char *misses, const char *expected)
{
    image_unit_t units[UNITS];
    for (size_t i = 0; i < UNITS; i++)
        units[i] = (image_unit_t){.code_bytes = 10};
    const image_t image = {.units = {units, UNITS, UNITS}};
    const plan_file_t file = {.plans = {plans, plan_count, plan_count}};
    misses_t log = {0};
    for (; *misses; misses++) {
        if (*misses == '.')
            PUSH(log.run_ends, (uint32_t)log.units.count);
        else
            PUSH(log.units, (uint32_t)(*misses - 'A'));
    }
    u32s_t entries = hits_fill_in(&log, &image, &file);
    bool is_same = entries.count == strlen(expected);
    for (size_t i = 0; is_same && i < entries.count; i++)
        is_same = entries.items[i] == (uint32_t)(expected[i] - 'A');
    free(entries.items);
    misses_free(&log);
    return is_same;
}

/* D evicts A, which is back at once. A evicts B, which is back after two misses. */
static void the_sooner_a_unit_is_back_the_more_hits_it_had(void)
{
    plan_t plan = ring_of(3);
    CHECK(fills_in(&plan, 1, "ABCDAEB.", "ABACABDAEB"));
    CHECK(fills_in(&plan, 1, "ABCDEFGA.", "ABCDEFGA"));
}

static void runs_know_nothing_of_each_other(void)
{
    plan_t plan = ring_of(3);
    CHECK(fills_in(&plan, 1, "ABCD.A.ABCDA.", "ABCDAABACADA"));
}

/* With room for five, A could not have missed again after D. */
static void a_run_had_the_largest_buffer_that_explains_it(void)
{
    plan_t plans[] = {ring_of(3), ring_of(5)};
    CHECK(fills_in(plans, 2, "ABCDEFA.", "ABACADAEAFA"));
    CHECK(fills_in(plans, 1, "ABCDEFA.", "ABACDEFA"));
    CHECK(fills_in(plans, 2, "ABCDEA.", "ABACDEA"));
}

/* A has a sub-buffer to itself, and stays until H takes it. */
static void a_stay_lasts_as_long_as_the_plan_says(void)
{
    plan_t plan = {{.buffer_bytes = 30, .region_bytes = {10, 20}},
                   (uint8_t[UNITS]){0, 1, 1, 1, 1, 1, 1, 0}};
    CHECK(fills_in(&plan, 1, "ABCDEHA.", "ABACADAEAHA"));
}

int main(void)
{
    the_sooner_a_unit_is_back_the_more_hits_it_had();
    runs_know_nothing_of_each_other();
    a_run_had_the_largest_buffer_that_explains_it();
    a_stay_lasts_as_long_as_the_plan_says();
    return 0;
}
