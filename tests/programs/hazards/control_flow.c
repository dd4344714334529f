/* Indirect control flow as compilers write it: switches, computed goto, tail calls, pointers. */
#include "hazard.h"

#include <string.h>

__attribute__((cold)) NOINLINE static long rarely(long x)
{
    churn();
    return opaque(x + 1000);
}

/* gcc moves the cases that call a cold function into dispatch.cold. */
NOINLINE static long dispatch(long operation, long x)
{
    switch (operation) {
    case 0:
        return x + 3;
    case 1:
        return x * 7;
    case 2:
        return rarely(x) * 2;
    case 3:
        x = opaque(x + 100);
        /* fall through */
    case 4:
        return x - 1;
    case 5:
        churn();
        return x << 4;
    case 7:
        return rarely(x + 1) + rarely(x);
    case 8:
        return x ^ 0xff;
    case 9:
        return x / 3;
    default:
        return -1;
    }
}

HAZARD(compiled_switch)
{
    static const long expected[] = {13, 70, 2020, 109, 9, 160, -1, 2021, 245, 3, -1};
    for (int round = 0; round < 3; round++)
        for (int i = 0; i < COUNT(expected); i++)
            EXPECT(dispatch(opaque(i), opaque(10)), expected[i]);
}

NOINLINE static long interpret_by_address(const char *code)
{
    static void *const labels[] = {&&add, &&twice, &&evict, &&stop};
    long value = 0;
    goto *labels[*code++ - '0'];
add:
    value += 5;
    goto *labels[*code++ - '0'];
twice:
    value *= 2;
    goto *labels[*code++ - '0'];
evict:
    churn();
    goto *labels[*code++ - '0'];
stop:
    return value;
}

/* NOLINTBEGIN(clang-analyzer-core.UndefinedBinaryOperatorResult): it cannot subtract labels. */
/* No relocation and no instruction names these labels: only their distances are stored. */
NOINLINE static long interpret_by_distance(const char *code)
{
    static const int distances[] = {0, (int)(&&twice - &&add), (int)(&&evict - &&add),
                                    (int)(&&stop - &&add)};
    long value = 0;
    goto *(&&add + distances[*code++ - '0']);
add:
    value += 5;
    goto *(&&add + distances[*code++ - '0']);
twice:
    value *= 2;
    goto *(&&add + distances[*code++ - '0']);
evict:
    churn();
    goto *(&&add + distances[*code++ - '0']);
stop:
    return value;
}
/* NOLINTEND(clang-analyzer-core.UndefinedBinaryOperatorResult) */

HAZARD(computed_goto)
{
    const char *volatile code = "0120012103";
    EXPECT(interpret_by_address(code), 85);
    EXPECT(interpret_by_distance(code), 85);
}

static long count_down_odd(long left, long sum);
static long (*volatile next_odd)(long, long) = count_down_odd;

NOINLINE static long count_down_even(long left, long sum)
{
    if (left % 500 == 0)
        churn();
    return left == 0 ? sum : next_odd(left - 1, sum + left);
}

NOINLINE static long count_down_odd(long left, long sum)
{
    return count_down_even(left - 1, sum + left);
}

NOINLINE static size_t ends_in_the_library(const char *text)
{
    churn();
    return strlen(text);
}

HAZARD(tail_calls)
{
    const char *volatile text = "seven..";
    EXPECT(count_down_even(opaque(2000), 0), 2001000);
    EXPECT(ends_in_the_library(text), 7);
}

typedef long Twin(long);

NOINLINE static long first_twin(long x)
{
    return x * 11 + 1;
}

NOINLINE static long second_twin(long x)
{
    return x * 11 + 1;
}

NOINLINE static Twin *twin_named_elsewhere(void)
{
    churn();
    return first_twin;
}

HAZARD(function_pointers)
{
    static Twin *volatile from_data[] = {first_twin, second_twin};
    for (int round = 0; round < 3; round++) {
        Twin *volatile from_code = first_twin;
        EXPECT(from_code(3), 34);
        EXPECT(twin_named_elsewhere() == from_code, true);
        EXPECT(from_data[0] == from_code, true);
        EXPECT(from_data[1](4), 45);
        EXPECT(from_data[1] == from_data[0], false);
        EXPECT(from_data[1] == second_twin, true);
    }
}
