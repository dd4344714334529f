/* Flags that are live across returns and indirect branches (returned_flags.S). */
#include "hazard.h"

typedef int Caller(void);
Caller flags_from_callee, flags_from_tail_callee, flags_from_pointer, flags_across_call,
    flags_into_pointer, flags_across_jump;

/* The later rounds find every way linked. */
HAZARD(returned_flags)
{
    for (int round = 0; round < 20; round++) {
        EXPECT(flags_from_callee(), 1);
        EXPECT(flags_from_tail_callee(), 1);
        EXPECT(flags_from_pointer(), 1);
        EXPECT(flags_across_call(), 1);
        EXPECT(flags_into_pointer(), 1);
        EXPECT(flags_across_jump(), 1);
    }
}
