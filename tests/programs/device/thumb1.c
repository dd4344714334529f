/* The cases for thumb1.S and live_state.S. */
#include "tests/programs/device/live_state.h"
#include "tests/programs/hazards/hazard.h"

typedef uint32_t function_t(uint32_t);
function_t literals_aligned, literals_skewed, adr_item, adr_jump, pc_by_mov, pc_by_add, jump_by_add,
    switch_uqi, switch_sqi, switch_uhi, switch_shi, switch_si, far_branch, pop_elsewhere,
    straight_line;
extern const uint32_t table_in_text[3];

HAZARD(literal_pools)
{
    EXPECT((uintptr_t)opaque((long)literals_skewed) % 4, 3);
    EXPECT(literals_aligned(0), 2 * 0x11110000 + 0x47704770 + 0x01020304);
    EXPECT(literals_skewed(0), 2 * 0x11110002 + 0x47704770 + 0x01020304);
}

HAZARD(adr)
{
    for (uint32_t i = 0; i < 4; i++)
        EXPECT(adr_item(i), 101 * (i + 1));
    EXPECT(adr_jump(0), 55);
}

HAZARD(pc_as_operand)
{
    EXPECT(pc_by_mov(0), (uintptr_t)pc_by_mov - 1 + 4);
    EXPECT(pc_by_add(100), (uintptr_t)pc_by_add - 1 + 106);
    for (uint32_t i = 0; i < 3; i++)
        EXPECT(jump_by_add(i), 5 + i);
}

HAZARD(switch_helpers)
{
    static function_t *const switches[] = {switch_uqi, switch_sqi, switch_uhi, switch_shi,
                                           switch_si};
    static const uint32_t expected[] = {10, 20, 12};
    for (int kind = 0; kind < COUNT(switches); kind++)
        for (uint32_t i = 0; i < 3; i++)
            EXPECT(switches[kind](i), expected[i]);
}

HAZARD(odd_returns)
{
    EXPECT(far_branch(0), 7);
    EXPECT(pop_elsewhere(0), 66);
}

HAZARD(straight_line)
{
    EXPECT(straight_line(1), 1601);
    EXPECT(straight_line(2), 1602);
}

HAZARD(data_in_text)
{
    const volatile uint32_t *table = table_in_text;
    churn();
    EXPECT(table[0], 0xb510b510);
    EXPECT(table[1], 0xe7fee7fe);
    EXPECT(table[2], 0x12345678);
}

HAZARD(live_registers)
{
    for (uint32_t flags = 0; flags < 16; flags++) {
        uint32_t in[STATE_WORDS], out[STATE_WORDS];
        make_state(in, flags);
        hop(in, out);
        for (int i = 0; i < STATE_WORDS; i++)
            EXPECT(out[i], in[i]);
    }
}

__attribute__((section(".ramfunc"))) NOINLINE static uint32_t from_ram(uint32_t x)
{
    return evict(x) * 2;
}

HAZARD(code_in_ram)
{
    EXPECT((uintptr_t)opaque((long)from_ram) >> 29, 1);
    EXPECT(from_ram((uint32_t)opaque(1)), 2 * (1 + EVICT_ADDS));
}
