/* Firmware to debug under a flash budget. The tests page every function whose name starts with
 * "paged", and the budget takes the rare parts of `mixed`. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define SYSTICK ((volatile uint32_t *)0xe000e010)
#define STEP(n) total = (total ^ total >> 7) * (0x9e3779b9U + (n)) + ticks;
#define FOUR(n) STEP(n) STEP((n) + 1) STEP((n) + 2) STEP((n) + 3)
#define FUNCTION __attribute__((noinline, noclone))

static const unsigned weights[] = {7, 11, 13, 17};
static volatile unsigned ticks, is_late;

void SysTick_Handler(void);
void SysTick_Handler(void)
{
    is_late = 1;
}

FUNCTION static unsigned leaf(unsigned value)
{
    ticks += value; /* leaf's line */
    return weights[value & 3];
}

FUNCTION _Noreturn static void give_up(void)
{
    for (;;)
        ticks++;
}

FUNCTION static unsigned paged_inner(unsigned depth)
{
    volatile unsigned own = depth * 100;
    if (depth > 0)
        own += paged_inner(depth - 1);
    own += leaf(depth); /* paged_inner's line */
    return own;
}

FUNCTION static double paged_half(unsigned value)
{
    return value / 2.0;
}

FUNCTION static void paged_check(unsigned value)
{
    ticks = leaf(value);
    if (value == 2)
        give_up(); /* the failure's line */
    ticks = 0;
}

FUNCTION static void paged_wait(void)
{
    SYSTICK[1] = 20000;
    SYSTICK[0] = 7;
    /* clang-format off */
    while (!is_late) continue;
    /* clang-format on */
    SYSTICK[0] = 0;
}

FUNCTION static unsigned mixed(unsigned total, unsigned is_rare)
{
    if (__builtin_expect(is_rare, 0)) {
        FOUR(0) FOUR(4) FOUR(8) FOUR(12) FOUR(16) FOUR(20) FOUR(24) FOUR(28);
        total += leaf(total); /* rare's line */
        total += paged_inner(1);
    }
    return total + is_rare + 1;
}

int main(int argc, char **argv)
{
    const char *mode = argc > 1 ? argv[1] : "";
    const unsigned is_training = strcmp(mode, "training") == 0;
    unsigned total = 0;
    for (unsigned i = 0; i < 2000; i++)
        total = mixed(total, i == 1 && !is_training);
    total += paged_inner(2); /* main's line */
    total += (unsigned)paged_half(5);
    if (strcmp(mode, "wait") == 0)
        paged_wait();
    if (strcmp(mode, "fail") == 0)
        paged_check(2);
    return printf("total %u\n", total) < 0;
}
