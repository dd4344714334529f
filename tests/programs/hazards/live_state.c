/* Checks that registers, flags, floating-point state and the red zone survive every boundary. */
#include "hazard.h"

#include <cpuid.h>
#include <stddef.h>

enum { ARITHMETIC_FLAGS = 0x8d5, DIRECTION_FLAG = 0x400, RED_ZONE_WORDS = 16 };

typedef struct {
    uint64_t registers[15];
    uint64_t flags;
    uint64_t red_zone[RED_ZONE_WORDS];
    uint64_t vectors[16][4];
    uint64_t x87[2];
    uint32_t mxcsr;
} State;
_Static_assert(offsetof(State, mxcsr) == 784, "live_state.S has the same layout");

State state_before;
State state_after;
bool state_has_avx;

typedef void Crossing(void);
Crossing cross_straight, cross_jump, cross_branch, cross_memory_jump, cross_register_jump,
    cross_call, cross_indirect_call, cross_return;

__attribute__((constructor)) static void detect_avx(void)
{
    unsigned unused = 0;
    unsigned features = 0;
    __get_cpuid(1, &unused, &unused, &features, &unused);
    state_has_avx = (features & bit_AVX) && (features & bit_OSXSAVE);
}

static void fill(uint64_t *words, int count, uint64_t *pattern)
{
    for (int i = 0; i < count; i++)
        words[i] = *pattern = *pattern * 0x5851f42d4c957f2d + 1;
}

static void choose_state(unsigned round)
{
    static const uint64_t flags[] = {0, ARITHMETIC_FLAGS, 0x841, 0x094 | DIRECTION_FLAG};
    uint64_t pattern = round;
    fill(state_before.registers, COUNT(state_before.registers), &pattern);
    fill(state_before.red_zone, RED_ZONE_WORDS, &pattern);
    for (int i = 0; i < COUNT(state_before.vectors); i++)
        fill(state_before.vectors[i], 4, &pattern);
    fill(state_before.x87, COUNT(state_before.x87), &pattern);
    state_before.flags = flags[round];
    state_before.mxcsr = 0x1f80 | round << 13; /* each rounding mode */
}

static void expect_same(const uint64_t *after, const uint64_t *before, int count)
{
    for (int i = 0; i < count; i++)
        EXPECT(after[i], before[i]);
}

/* Every other state crosses twice running, so that it finds the code already in the buffer. */
static void check_crossing(Crossing *cross, int red_zone_words)
{
    for (unsigned round = 0; round < 4; round++) {
        choose_state(round);
        cross();
        if (round % 2 == 1)
            cross();
        for (int i = 0; i < COUNT(state_before.registers); i++)
            EXPECT(state_after.registers[i], state_before.registers[i]);
        for (int i = 0; i < red_zone_words; i++)
            EXPECT(state_after.red_zone[i], state_before.red_zone[i]);
        for (int i = 0; i < COUNT(state_before.vectors); i++)
            expect_same(state_after.vectors[i], state_before.vectors[i], state_has_avx ? 4 : 2);
        expect_same(state_after.x87, state_before.x87, COUNT(state_before.x87));
        EXPECT(state_after.flags & (ARITHMETIC_FLAGS | DIRECTION_FLAG), state_before.flags);
        EXPECT(state_after.mxcsr, state_before.mxcsr);
    }
}

HAZARD(state_across_splits)
{
    check_crossing(cross_straight, RED_ZONE_WORDS);
}

HAZARD(state_across_jumps)
{
    check_crossing(cross_jump, RED_ZONE_WORDS);
    check_crossing(cross_branch, RED_ZONE_WORDS);
}

HAZARD(state_across_indirect_jumps)
{
    check_crossing(cross_memory_jump, RED_ZONE_WORDS);
    check_crossing(cross_register_jump, RED_ZONE_WORDS);
}

HAZARD(state_across_calls)
{
    check_crossing(cross_call, 0);
    check_crossing(cross_indirect_call, 0);
    check_crossing(cross_return, 0);
}
