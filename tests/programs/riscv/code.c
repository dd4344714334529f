/* Hazards of RV32 code. The functions without a body are in code.S. */
#include <stddef.h>

#include "hazard.h"

typedef long function_t(long value);

function_t parted_pair, backward_pair, spread_pair, link_through_t0, call_through_ra,
    live_temporaries, live_registers, switch_absolute, switch_relative, switch_by_bytes,
    switch_by_pc, word_in_code, vendors_instruction;
long reserved_add(long *word, long addend);
__attribute__((weak)) function_t never_defined;

#ifdef __riscv_32e
enum { TEMPORARY_COUNT = 3, LIVE_COUNT = 7 };
#else
enum { TEMPORARY_COUNT = 7, LIVE_COUNT = 13 };
#endif

HAZARD(auipc_pairs)
{
    EXPECT(parted_pair(0), 100);
    EXPECT(parted_pair(1), 123);
    EXPECT(backward_pair(77), 77);
    EXPECT(spread_pair(4), 42);
}

HAZARD(other_links)
{
    EXPECT(link_through_t0(5), 16);
    churn();
    EXPECT(link_through_t0(0), 1);
    EXPECT(call_through_ra(8), 9);
}

HAZARD(values_in_temporaries)
{
    EXPECT(live_temporaries(0), TEMPORARY_COUNT * (TEMPORARY_COUNT + 1) / 2);
    churn();
    EXPECT(live_registers(0), 126 * LIVE_COUNT * (LIVE_COUNT + 1) / 2);
}

HAZARD(tables_of_jumps)
{
    static function_t *const switches[] = {switch_absolute, switch_relative, switch_by_bytes,
                                           switch_by_pc};
    for (long i = 0; i < 3 * COUNT(switches); i++) {
        EXPECT(switches[i / 3](i % 3), 11 * (i % 3 + 1));
        churn();
    }
}

HAZARD(unknown_bytes)
{
    EXPECT(word_in_code(0), 0x4000006f);
    EXPECT(vendors_instruction(0x10000), 15);
}

#ifdef __riscv_atomic
HAZARD(reservations)
{
    static long word;
    churn();
    EXPECT(reserved_add(&word, 5), 1);
    EXPECT(__atomic_fetch_add(&word, 2, __ATOMIC_SEQ_CST), 5);
    long expected = 7;
    EXPECT(
        __atomic_compare_exchange_n(&word, &expected, 0, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST),
        true);
}
#endif

/* The linker reaches these from gp, and the large array in the usual way. */
static long small = 3, zeroed;
static const long constant_table[] = {5, 6, 7, 8};
static long large[3000];

HAZARD(near_gp)
{
    for (int i = 0; i < 4; i++) {
        large[opaque(2999)] = zeroed += small++ * constant_table[opaque(i)];
        churn();
    }
    EXPECT(large[opaque(2999)], 15 + 24 + 35 + 48);
    EXPECT(never_defined ? never_defined(1) : -1, -1);
}

NOINLINE static long paged_square(long value)
{
    churn();
    return value * value;
}

__attribute__((section(".ramfunc"), noinline)) static long from_ram(long value)
{
    return paged_square(value) + 1;
}

/* Each version is `addi a0, a0, N; jr a1`. */
HAZARD(code_in_ram)
{
    static volatile uint32_t code[2];
    EXPECT(from_ram(opaque(6)), 37);
    for (long i = 1; i < 4; i++) {
        code[0] = 0x00050513 | (uint32_t)i << 20;
        code[1] = 0x00058067;
        __asm__ volatile("fence.i" ::: "memory");
        EXPECT(((long (*)(long, function_t *))(uintptr_t)code)(1, paged_square), (1 + i) * (1 + i));
    }
}
