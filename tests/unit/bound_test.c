/* The lower bound never passes the best schedule that brute force finds, and is not weak. */
#include <math.h>

#include "plancc/sim/bound.h"
#include "tests/unit/checks.h"

enum { MAX_UNITS = 6, SETS = 1 << MAX_UNITS, MAX_STEPS = 40, CASES = 2000 };

typedef struct {
    uint32_t unit_count, buffer_bytes;
    uint32_t size_bytes[MAX_UNITS];
    double load_seconds[MAX_UNITS];
    uint32_t run[MAX_STEPS];
    size_t steps;
} case_t;

static bool fits(const case_t *c, unsigned set)
{
    uint32_t sum_bytes = 0;
    for (uint32_t unit = 0; unit < c->unit_count; unit++)
        sum_bytes += (set >> unit & 1) * c->size_bytes[unit];
    return sum_bytes <= c->buffer_bytes;
}

/* Tries every set of units that the buffer could hold after every step. Loading early never helps,
 * so a set is the running unit and any part of the set before. */
static double best_seconds(const case_t *c)
{
    double cost[SETS];
    for (unsigned set = 0; set < SETS; set++)
        cost[set] = set == 0 ? 0 : INFINITY;
    for (size_t step = 0; step < c->steps; step++) {
        const unsigned running = 1U << c->run[step];
        double next[SETS];
        for (unsigned set = 0; set < SETS; set++) {
            next[set] = INFINITY;
            if (!(set & running) || !fits(c, set))
                continue;
            const unsigned kept = set & ~running;
            for (unsigned old = kept; old < SETS; old = (old + 1) | kept)
                next[set] =
                    MIN(next[set], cost[old] + (old & running ? 0 : c->load_seconds[c->run[step]]));
        }
        memcpy(cost, next, sizeof cost);
    }
    double best = INFINITY;
    for (unsigned set = 0; set < SETS; set++)
        best = MIN(best, cost[set]);
    return best;
}

static bound_t *new_bound(const case_t *c)
{
    return bound_new(c->unit_count, c->size_bytes, c->load_seconds, c->buffer_bytes);
}

static double bound_in_stretches(const case_t *c, size_t stretch)
{
    bound_t *bound = new_bound(c);
    for (size_t at = 0; at < c->steps; at += stretch)
        bound_add(bound, c->run + at, MIN(stretch, c->steps - at));
    return bound_finish(bound);
}

static double first_load_seconds(const case_t *c)
{
    bool seen[MAX_UNITS] = {0};
    double seconds = 0;
    for (size_t step = 0; step < c->steps; step++) {
        seconds += seen[c->run[step]] ? 0 : c->load_seconds[c->run[step]];
        seen[c->run[step]] = true;
    }
    return seconds;
}

/* The textbook bound, in which every step takes the same time: keep the best interval that is left,
 * or as much of it as fits, until the area is used up. */
static double plain_bound_seconds(const case_t *c)
{
    double area[MAX_STEPS] = {0}; /* of the interval that ends at each step, plus a little */
    double seconds = 0;
    double capacity = 0;
    for (size_t step = 0; step < c->steps; step++) {
        const uint32_t unit = c->run[step];
        seconds += c->load_seconds[unit];
        capacity += c->buffer_bytes - c->size_bytes[unit];
        for (size_t before = 0; before < step; before++)
            if (c->run[before] == unit)
                area[step] = (double)(step - before - 1) * c->size_bytes[unit] + 1e-9;
    }
    for (;;) {
        size_t best = 0;
        double best_rate = 0;
        for (size_t step = 0; step < c->steps; step++) {
            if (area[step] > 0 && c->load_seconds[c->run[step]] / area[step] > best_rate) {
                best = step;
                best_rate = c->load_seconds[c->run[step]] / area[step];
            }
        }
        if (best_rate == 0)
            return seconds;
        seconds -= best_rate * MIN(area[best], capacity);
        capacity -= MIN(area[best], capacity);
        area[best] = 0;
    }
}

/* Loads cost by the request, by the byte, by both, or anything from nothing up. */
static case_t random_case(uint64_t *seed, int style)
{
    case_t c = {.unit_count = 2 + random_below(seed, MAX_UNITS - 1)};
    c.buffer_bytes = 8 + random_below(seed, 12);
    for (uint32_t unit = 0; unit < c.unit_count; unit++) {
        const uint32_t size_bytes = c.size_bytes[unit] = 1 + random_below(seed, 8);
        const double costs[] = {0.02, size_bytes * 1e-7, 0.02 + size_bytes * 0.003,
                                random_below(seed, 5)};
        c.load_seconds[unit] = costs[style];
    }
    c.steps = 1 + random_below(seed, MAX_STEPS);
    for (size_t step = 0; step < c.steps; step++)
        c.run[step] = random_below(seed, c.unit_count);
    return c;
}

static void the_bound_is_true_and_beats_the_plain_one(void)
{
    uint64_t seed = 5;
    double shares = 0;
    double plain_shares = 0;
    int contended = 0;
    for (int i = 0; i < CASES; i++) {
        const case_t c = random_case(&seed, i % 4);
        const double bound = bound_in_stretches(&c, MAX_STEPS);
        const double best = best_seconds(&c);
        const double first = first_load_seconds(&c);
        CHECK(bound <= best && bound >= first * (1 - 1e-9));
        CHECK(bound == bound_in_stretches(&c, 3));
        if (best > 2 * first) {
            shares += bound / best;
            plain_shares += plain_bound_seconds(&c) / best;
            contended++;
        }
    }
    /* In these cases first loads alone would be under a half. */
    CHECK(contended > CASES / 20 && shares / contended > 0.5);
    CHECK(shares > plain_shares);
}

/* Four units take turns in room for three. The best policy then misses once in three steps. */
static void a_loop_that_fits_earns_no_room_for_later(void)
{
    const case_t c = {4, 30, {10, 10, 10, 10}, {1, 1, 1, 1}, {0, 1, 2, 3}, 4};
    bound_t *bound = new_bound(&c);
    for (int round = 0; round < 100000; round++)
        bound_add(bound, c.run, 2);
    for (int round = 0; round < 3000; round++)
        bound_add(bound, c.run, 4);
    const double seconds = bound_finish(bound);
    CHECK(seconds > 3900 && seconds <= 4002);
}

static void the_running_unit_takes_its_room(void)
{
    const case_t c = {2, 10, {10, 10}, {1, 2}, {0, 1, 0, 1, 0, 0}, 6};
    CHECK(fabs(bound_in_stretches(&c, 6) - 7) < 1e-9);
}

int main(void)
{
    the_bound_is_true_and_beats_the_plain_one();
    a_loop_that_fits_earns_no_room_for_later();
    the_running_unit_takes_its_room();
    CHECK(bound_finish(bound_new(0, NULL, NULL, 256)) == 0);
    return 0;
}
