/* Stack limits. Each overflow ends the program from a handler that starts with no stack left. */
#include "examples/device/board.h"
#include "tests/programs/hazards/hazard.h"

enum { STACK_WORDS = 512, CFSR_STACK_OVERFLOW = 1 << 20, STATUS_PASSED = 42 };

void on_overflow(void);
void run_with_limit(handler_t *run, uint32_t *top, const uint32_t *limit, uint32_t control);

static _Alignas(8) uint32_t stack[2 * STACK_WORDS];
static volatile uint32_t depth, most_depth;

__asm__(".syntax unified\n"
        ".section .text.limits, \"ax\", %progbits\n"
        ".globl HardFault_Handler\n.type HardFault_Handler, %function\n"
        "HardFault_Handler: movs r0, #0\n msr msplim, r0\n b on_overflow\n"
        ".size HardFault_Handler, . - HardFault_Handler\n"
        ".type run_with_limit, %function\n"
        "run_with_limit: push {r4, lr}\n mov r4, sp\n msr psp, r1\n msr psplim, r2\n"
        " cbnz r3, 1f\n mov sp, r1\n msr msplim, r2\n"
        "1: msr control, r3\n isb\n blx r0\n"
        " movs r0, #0\n msr control, r0\n isb\n msr msplim, r0\n mov sp, r4\n pop {r4, pc}\n"
        ".size run_with_limit, . - run_with_limit\n.text");

/* Nothing below the limit may have been written. */
void on_overflow(void)
{
    uint32_t below = 0;
    for (int i = 0; i < STACK_WORDS; i++)
        below |= stack[i];
    const bool is_right = (REGISTER(0xe000ed28) & CFSR_STACK_OVERFLOW) && depth > 10 && below == 0;
    const uint32_t block[] = {SEMIHOST_APPLICATION_EXIT, is_right ? STATUS_PASSED : 1};
    semihost(SEMIHOST_EXIT, block);
}

NOINLINE static void descend(void)
{
    if (++depth < most_depth)
        descend();
    churn();
}

static void run(uint32_t limit, uint32_t control)
{
    depth = 0;
    most_depth = limit;
    run_with_limit(descend, stack + 2 * STACK_WORDS, stack + STACK_WORDS, control);
    EXPECT(depth, 3);
}

HAZARD(within_limits)
{
    run(3, 0);
    run(3, 2);
}

HAZARD(main_overflows)
{
    run(STACK_WORDS, 0);
}

HAZARD(task_overflows)
{
    run(STACK_WORDS, 2);
}
