/* Reads the tables that data_in_text.S keeps among its instructions. */
#include "hazard.h"

typedef uint64_t Reader(long index);
Reader read_named_object, read_unnamed_gap, read_after_return, read_jumped_over, read_literal_pool,
    read_through_pointer, read_after_call, switch_in_text, read_plausible_code,
    read_plausible_function, patch_self;

static void read_table(Reader *read)
{
    static const uint64_t expected[] = {0xc3fdeb00000001e8, 0x0706050403020100, 0x90909090c3c03148,
                                        0xb848ffff0f0f6160};
    for (int i = 0; i < 2 * COUNT(expected); i++) {
        if (i < COUNT(expected))
            churn();
        EXPECT(read(i % COUNT(expected)), expected[i % COUNT(expected)]);
    }
}

HAZARD(named_object)
{
    read_table(read_named_object);
}

HAZARD(unnamed_gap)
{
    read_table(read_unnamed_gap);
}

HAZARD(after_return)
{
    read_table(read_after_return);
}

HAZARD(jumped_over)
{
    read_table(read_jumped_over);
}

HAZARD(literal_pool)
{
    read_table(read_literal_pool);
}

HAZARD(through_pointer)
{
    read_table(read_through_pointer);
}

HAZARD(after_call)
{
    read_table(read_after_call);
}

HAZARD(switch_in_text)
{
    for (long i = 0; i < 8; i++)
        EXPECT(switch_in_text(i % 4), 4 - i % 4);
}

HAZARD(plausible_code)
{
    for (long i = 0; i < 4; i++) {
        EXPECT(read_plausible_code(i), 0x50 + i);
        EXPECT(read_plausible_function(i), i == 2 ? 0xc3 : 0x50 + i);
    }
}

HAZARD(writable_code)
{
    for (long i = 0; i < 4; i++)
        EXPECT(patch_self(i), i);
}
