/* A seed for the fuzzers: firmware for Cortex-M or RV32 that is small, and has calls, a switch,
 * pointers in constants and in variables, and a handler. It is never run. */
#include <stdint.h>

#define NOINLINE __attribute__((noinline))

static volatile uint32_t ticks;
static const char greeting[] = "a constant";

NOINLINE static uint32_t mix(uint32_t x)
{
    for (const char *at = greeting; *at; at++)
        x = (x << 5 ^ x >> 3) + (uint8_t)*at + ticks;
    return x;
}

NOINLINE static uint32_t choose(uint32_t x)
{
    switch (x & 7) {
    case 0:
        return mix(x) + 1;
    case 1:
        return x * 0x12345679U;
    case 2:
        return mix(x >> 4) ^ x;
    case 3:
        return ticks;
    case 4:
        return x - 77;
    default:
        return mix(~x);
    }
}

static uint32_t (*const steps[])(uint32_t) = {mix, choose};
static uint32_t (*volatile next)(uint32_t) = choose;

#ifdef __riscv
__attribute__((interrupt, aligned(4)))
#endif
static void
on_tick(void)
{
    ticks++;
}

void start(void);

void start(void)
{
#ifdef __riscv
    __asm__ volatile("csrw mtvec, %0" ::"r"(on_tick));
#endif
    for (uint32_t x = 1;; x = steps[x & 1](next(x)))
        ticks = x;
}

#ifdef __thumb__
__attribute__((section(".vectors"), used)) static void (*const vectors[16])(void) = {
    (void (*)(void))0x20010000, start, [15] = on_tick};
#endif
