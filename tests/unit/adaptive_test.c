/* The adaptive scheme on cases worked out by hand from the paper's Figure 5. */
#include "formats/plan/adaptive.h"
#include "tests/unit/checks.h"

enum { COLD, UNCACHED, LARGE, OTHER };

static image_unit_t units[] = {
    {.code_bytes = 10}, {.code_bytes = 10}, {.code_bytes = 200}, {.code_bytes = 10}};
static const image_t image = {.units = {units, 4, 4}};
static uint8_t blueprints[] = {2, BLUEPRINT_UNCACHED, 2, 0};
static const plan_t fixed = {{.buffer_bytes = 600, .region_bytes = {100, 100, 300, 100}},
                             blueprints};

static void miss(adaptive_t *adaptive, uint32_t unit, int times)
{
    while (times-- > 0)
        adaptive_count(adaptive, unit);
}

static uint8_t after_a_window_of(const plan_t *plan, uint32_t unit, int times)
{
    adaptive_t adaptive;
    adaptive_open(&adaptive, (plan_adaptive_t){50, 20});
    miss(&adaptive, unit, times);
    miss(&adaptive, OTHER, 50 - times);
    const uint8_t blueprint = adaptive_blueprint(&adaptive, &image, plan, unit);
    adaptive_close(&adaptive);
    return blueprint;
}

static void a_unit_goes_up_one_level_above_the_threshold_if_it_fits(void)
{
    CHECK(after_a_window_of(&fixed, COLD, 20) == 2);
    CHECK(after_a_window_of(&fixed, COLD, 21) == 1);
    CHECK(after_a_window_of(&fixed, UNCACHED, 50) == 2);
    CHECK(after_a_window_of(&fixed, LARGE, 50) == 2);
    CHECK(after_a_window_of(&fixed, OTHER, 50) == 0);
}

static void under_a_lease_it_goes_to_sub_buffer_0_and_is_not_rare(void)
{
    const plan_t leased = {{.buffer_bytes = 600, .region_bytes = {300, 300}, .lease_bytes = 1000},
                           (uint8_t[]){1 | BLUEPRINT_RARE, 1, 1, 0}};
    CHECK(after_a_window_of(&leased, COLD, 20) == (1 | BLUEPRINT_RARE));
    CHECK(after_a_window_of(&leased, COLD, 21) == 0);
}

static void a_promotion_lasts_from_the_miss_that_fills_a_window_to_the_next_such(void)
{
    adaptive_t adaptive;
    adaptive_open(&adaptive, (plan_adaptive_t){50, 20});
    for (int i = 1; i <= 99; i++) {
        CHECK(adaptive_blueprint(&adaptive, &image, &fixed, COLD) == (i < 50 ? 2 : 1));
        miss(&adaptive, i <= 50 ? COLD : OTHER, 1);
    }
    CHECK(adaptive_blueprint(&adaptive, &image, &fixed, COLD) == 2);
    miss(&adaptive, OTHER, 1);
    CHECK(adaptive_blueprint(&adaptive, &image, &fixed, COLD) == 2);
    adaptive_close(&adaptive);
}

int main(void)
{
    a_unit_goes_up_one_level_above_the_threshold_if_it_fits();
    under_a_lease_it_goes_to_sub_buffer_0_and_is_not_rare();
    a_promotion_lasts_from_the_miss_that_fills_a_window_to_the_next_such();
    return 0;
}
