/* A store behind fragrt_read that fails on request, and an error hook that reports by exit status.
 * The store's file is loaded at STORE_COPY, and nothing is at its --store address. With MAPPED
 * defined there is only the hook. */
#include <fragrt.h>
#include <string.h>

#include "examples/device/board.h"
#include "tests/programs/device/live_state.h"
#include "tests/programs/hazards/hazard.h"

enum { STORE_ADDRESS = 0x70000000, STORE_COPY = 0x20300000, STATUS_HOOK = 80 };

static volatile uint32_t hook_calls;
static volatile bool hook_returns;

void fragrt_error(int error)
{
    const uintptr_t reason[] = {SEMIHOST_APPLICATION_EXIT, (uintptr_t)(STATUS_HOOK + error)};
    hook_calls++;
    if (!hook_returns)
        semihost(SEMIHOST_EXIT, reason);
}

#ifndef MAPPED
enum { ALWAYS = 1 << 30 };

static volatile uint32_t reads, reads_to_fail, reads_to_damage, damaged_bit, nmis;
static volatile bool raises_interrupts;
static void (*volatile called_by_read)(void);

NOINLINE static void copy_from_store(uint32_t address, void *to, uint32_t size_bytes)
{
    memcpy(to, (const void *)(address - STORE_ADDRESS + STORE_COPY), size_bytes);
}

int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    reads++;
#ifdef __ARM_FEATURE_DSP
    __asm__ volatile("msr apsr_g, %0" : : "r"(0)); /* as newlib's strlen may */
#endif
    void (*const once)(void) = called_by_read;
    called_by_read = NULL;
    if (once)
        once();
    if (raises_interrupts) {
        raises_interrupts = false;
        NVIC_PEND = 1;
        SCB_ICSR = 1U << 31;
    }
    if (reads_to_fail > 0) {
        reads_to_fail--;
        memset(to, 0xde, size_bytes); /* undefined instructions */
        return -5;
    }
    copy_from_store(address, to, size_bytes);
    if (reads_to_damage > 0 && size_bytes > 0 && reads % reads_to_damage == 0) {
        ((uint8_t *)to)[damaged_bit / 8 % size_bytes] ^= (uint8_t)(1U << damaged_bit % 8);
        damaged_bit += 3;
    }
    return 0;
}

HAZARD(reads)
{
    churn();
    EXPECT(reads >= fragrt_stats->misses, true);
}

#ifdef __ARM_FEATURE_DSP
HAZARD(ge_flags)
{
    enum { SOME_GE_FLAGS = 0xa0000, ALL_GE_FLAGS = 0xf0000 };
    uint32_t flags;
    __asm__ volatile("msr apsr_g, %0" : : "r"(SOME_GE_FLAGS) : "memory");
    churn();
    __asm__ volatile("mrs %0, apsr" : "=r"(flags) : : "memory");
    EXPECT(flags & ALL_GE_FLAGS, SOME_GE_FLAGS);
}
#endif

HAZARD(flaky_reads)
{
    for (int round = 0; round < 3; round++) {
        reads_to_fail = FRAGRT_ATTEMPTS - 1;
        churn();
    }
    EXPECT(hook_calls, 0);
}

/* So rarely that the next attempt is clean, and at a stride that meets every read of a miss. */
HAZARD(noisy_reads)
{
    reads_to_damage = 23;
    for (int round = 0; round < 8; round++)
        churn();
    reads_to_damage = 0;
    EXPECT(hook_calls, 0);
}

HAZARD(dead_store)
{
    reads_to_fail = ALWAYS;
    churn();
}

HAZARD(garbled_store)
{
    reads_to_damage = 1;
    churn();
}

/* The analysis cannot see this call, so its target is paged. */
HAZARD(nested_miss)
{
    called_by_read = (handler_t *)~opaque(~opaque((long)churn));
    churn();
}

HAZARD(hook_returns)
{
    hook_returns = true;
    reads_to_fail = 2 * FRAGRT_ATTEMPTS;
    churn();
    EXPECT(hook_calls, fragrt_stats->misses > 0 ? 2 : 0);
}

static volatile uint32_t sum;

void IRQ0_Handler(void)
{
    sum = evict(sum);
}

void NMI_Handler(void)
{
    nmis++;
}

HAZARD(interrupted_reads)
{
    NVIC_ENABLE = 1;
    for (int round = 0; round < 5; round++) {
        raises_interrupts = true;
        churn();
    }
    const uint32_t expected = fragrt_stats->misses > 0 ? 5 : 0;
    EXPECT(nmis, expected);
    EXPECT(sum, expected * EVICT_ADDS);
}

static uint32_t inlined_away(uint32_t x)
{
    return x + 1;
}

NOINLINE static uint32_t urgent_helper(uint32_t x)
{
    return (uint32_t)opaque((long)x) * 3;
}

NOINLINE static uint32_t urgent(uint32_t x)
{
    const uint32_t before = fragrt_stats->misses;
    x = urgent_helper(evict(inlined_away(x)));
    return fragrt_stats->misses == before ? x : 0;
}

/* Passes only if `urgent` never misses. */
HAZARD(urgent)
{
    churn();
    EXPECT(urgent((uint32_t)opaque(1)), 3 * (2 + EVICT_ADDS));
}
#endif
