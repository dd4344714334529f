/* The choice of functions for fast memory, against trying every subset. */
#include "plancc/placement/placement_choose.h"
#include "tests/unit/checks.h"

enum { ITEMS = 10, CASES = 100, VENEER_BYTES = 16 };

/* Veneer n is that of item n. */
static double gain_if_it_fits(const knapsack_t *knapsack, unsigned subset)
{
    double gain = 0;
    uint64_t size_bytes = 0;
    unsigned veneers = 0;
    for (size_t i = 0; i < ITEMS; i++) {
        const item_t *item = &knapsack->items[i];
        if (!(subset >> i & 1))
            continue;
        gain += item->gain;
        size_bytes += item->size_bytes;
        for (size_t n = 0; n < item->calls.count; n++)
            veneers |= 1U << item->calls.items[n].callee & ~subset;
    }
    size_bytes += veneers ? 8 + VENEER_BYTES * (uint64_t)__builtin_popcount(veneers) : 0;
    return size_bytes <= knapsack->capacity_bytes ? gain : -1;
}

/* The chosen gain over the best possible. */
static double random_case(uint64_t *seed, bool has_veneers)
{
    item_t items[ITEMS] = {0};
    for (size_t i = 0; i < ITEMS; i++) {
        items[i].size_bytes = 4 + 4 * random_below(seed, 40);
        items[i].gain = 1 + random_below(seed, 100);
        const uint32_t callee = random_below(seed, ITEMS);
        if (has_veneers)
            PUSH(items[i].calls, (far_call_t){callee, callee});
    }
    const knapsack_t knapsack = {items, ITEMS, has_veneers ? ITEMS : 0, VENEER_BYTES,
                                 256 + random_below(seed, 256)};
    bool *chosen = knapsack_choose(&knapsack);
    unsigned ours = 0;
    for (size_t i = 0; i < ITEMS; i++)
        ours |= (unsigned)chosen[i] << i;
    double best = 0;
    for (unsigned subset = 0; subset < 1U << ITEMS; subset++)
        best = MAX(best, gain_if_it_fits(&knapsack, subset));
    const double gain = gain_if_it_fits(&knapsack, ours);
    for (size_t i = 0; i < ITEMS; i++)
        free(items[i].calls.items);
    free(chosen);
    return gain / best;
}

static void without_veneers_the_choice_is_the_best(void)
{
    uint64_t seed = 1;
    for (int i = 0; i < CASES; i++)
        CHECK(random_case(&seed, false) == 1);
}

static void with_veneers_it_fits_and_is_near_the_best(void)
{
    uint64_t seed = 2;
    double sum = 0;
    for (int i = 0; i < CASES; i++) {
        const double ratio = random_case(&seed, true);
        CHECK(ratio > 0);
        sum += ratio;
    }
    CHECK(sum / CASES > 0.95);
}

int main(void)
{
    without_veneers_the_choice_is_the_best();
    with_veneers_it_fits_and_is_near_the_best();
    return 0;
}
