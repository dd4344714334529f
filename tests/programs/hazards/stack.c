/* Frames whose code has been evicted: longjmp, deep recursion and return addresses. */
#include "hazard.h"

#include <setjmp.h>

#ifndef RECURSION_DEPTH
#define RECURSION_DEPTH 50000
#endif

static jmp_buf landing;

NOINLINE static long descend_and_jump(long depth, int value)
{
    churn();
    if (depth == 0 && value != 0)
        longjmp(landing, value);
    return depth == 0 ? 0 : opaque(descend_and_jump(depth - 1, value)) + 1;
}

HAZARD(longjmp)
{
    volatile int jumps = 0;
    int value = setjmp(landing);
    EXPECT(value, jumps * 10);
    if (++jumps <= 4)
        EXPECT(descend_and_jump(jumps, jumps * 10), -1);
    EXPECT(jumps, 5);
}

static long sum_second(long depth);

NOINLINE static long sum_first(long depth)
{
    if (depth % 10000 == 0)
        churn();
    return depth == 0 ? 0 : opaque(sum_second(depth - 1)) + depth;
}

NOINLINE static long sum_second(long depth)
{
    return opaque(sum_first(depth - 1)) + depth;
}

HAZARD(deep_recursion)
{
    long depth = hazard_brief ? 100 : RECURSION_DEPTH;
    EXPECT(sum_first(depth), depth / 2 * (depth + 1));
}

NOINLINE static long where_am_i_called_from(void)
{
    churn();
    return opaque((long)__builtin_return_address(0));
}

NOINLINE static long distance_to_own_call(void)
{
    return where_am_i_called_from() - (long)distance_to_own_call;
}

HAZARD(return_address)
{
    long distance = distance_to_own_call();
    EXPECT(distance > 0 && distance < 64, true);
    EXPECT(distance_to_own_call(), distance);
}
