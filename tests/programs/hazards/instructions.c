/* Runs the routines of instructions.S and checks results worked out by hand. */
#include "hazard.h"

#include <unistd.h>

typedef long Routine(long argument);
Routine straight_line, enter_mid_instruction, count_with_loop, search_with_loopne,
    search_with_loope, test_with_jecxz, rip_operands, read_own_address, prefixed_branches,
    fall_into_next, fallen_into, tail_call_unless_zero, raw_getpid;
long add_maybe_locked(long *cell, long locked, long times);

HAZARD(straight_line)
{
    for (long i = 0; i < 3; i++)
        EXPECT(straight_line(i), 3500 + 500 * i);
}

HAZARD(lock_prefix)
{
    long cell = 0;
    for (long i = 1; i <= 6; i++) {
        EXPECT(add_maybe_locked(&cell, i % 2, 10), 10 * i);
        if (i % 3 == 0)
            churn();
    }
}

HAZARD(overlapping_instructions)
{
    for (long i = 0; i < 4; i++)
        EXPECT(enter_mid_instruction(i % 2), 1 - i % 2);
}

HAZARD(short_branches)
{
    EXPECT(count_with_loop(0), -1);
    EXPECT(count_with_loop(1), 3);
    EXPECT(count_with_loop(50), 150);
    EXPECT(search_with_loopne(4), 6);
    EXPECT(search_with_loopne(99), 0);
    EXPECT(search_with_loope(8), 6);
    EXPECT(search_with_loope(0), 0);
    EXPECT(test_with_jecxz(1L << 32), 1);
    EXPECT(test_with_jecxz(1), 0);
}

HAZARD(rip_relative)
{
    for (int round = 0; round < 3; round++) {
        EXPECT(rip_operands(0), 1259);
        EXPECT(read_own_address(0), 0);
        churn();
    }
}

HAZARD(odd_branches)
{
    for (long i = 1; i <= 3; i++) {
        EXPECT(prefixed_branches(i), i + 1);
        EXPECT(fall_into_next(i), i + 30);
        EXPECT(fallen_into(i), i + 20);
        EXPECT(tail_call_unless_zero(i), i + 20);
        EXPECT(tail_call_unless_zero(0), 0);
        EXPECT(raw_getpid(0), getpid());
    }
}
