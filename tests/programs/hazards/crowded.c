/* Has the C library call, and return to, the crowded places in crowded.S. */
#include "hazard.h"

#include <search.h>
#include <stdlib.h>

typedef int Compare(const void *key, const void *element);
typedef void Action(void);
Compare tiny_same_a, tiny_zero, tiny_next, tiny_first, tiny_jump, tiny_second;
Action tiny_nothing_a, tiny_nothing_b, tiny_nothing_c, tiny_nothing_d;
long call_24_times(long (*function)(void));
long call_16_times(long (*function)(void));

/* Whether `compare` returns zero for this key when the library calls it. */
static bool library_sees_zero(Compare *compare, const void *key)
{
    size_t count = 1;
    int element = 0;
    return lfind(key, &element, &count, sizeof element, compare) != NULL;
}

HAZARD(tiny_functions)
{
    static const int zero_first[] = {0, 1};
    static const int zero_second[] = {1, 0};
    for (int round = 0; round < 3; round++) {
        EXPECT(library_sees_zero(tiny_zero, zero_second), true);
        EXPECT(library_sees_zero(tiny_same_a, (void *)opaque(1L << 32)), true);
        EXPECT(library_sees_zero(tiny_same_a, (void *)opaque(-1)), false);
        EXPECT(library_sees_zero(tiny_next, (void *)opaque(-1)), true);
        EXPECT(library_sees_zero(tiny_next, (void *)opaque(1L << 32)), false);
        EXPECT(library_sees_zero(tiny_first, zero_first), true);
        EXPECT(library_sees_zero(tiny_first, zero_second), false);
        EXPECT(library_sees_zero(tiny_second, zero_first), false);
        EXPECT(library_sees_zero(tiny_second, zero_second), true);
        EXPECT(library_sees_zero(tiny_jump, zero_first), false);
        EXPECT(library_sees_zero(tiny_jump, zero_second), true);
        churn();
    }
}

HAZARD(one_byte_functions)
{
    Action *const actions[] = {tiny_nothing_a, tiny_nothing_b, tiny_nothing_c, tiny_nothing_d};
    for (int i = 0; i < COUNT(actions); i++) {
        /* What these leave in eax is unknown, so the order of two equal numbers is all there is. */
        int pair[] = {5, 5};
        qsort(pair, 2, sizeof *pair, (Compare *)actions[i]);
        EXPECT(pair[0] + pair[1], 10);
        EXPECT(atexit(actions[i]), 0);
    }
    EXPECT(opaque((long)tiny_nothing_b) - (long)tiny_nothing_a, 1);
}

static long nth_random(int count)
{
    long value = 0;
    srandom(1);
    while (count-- > 0)
        value = random();
    srandom(1);
    return value;
}

HAZARD(crowded_returns)
{
    for (int round = 0; round < 3; round++) {
        long expected = nth_random(24);
        EXPECT(call_24_times(random), expected);
        expected = nth_random(16);
        EXPECT(call_16_times(random), expected);
        churn();
    }
}
