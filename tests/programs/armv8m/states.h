/* What a secure and a non-secure image share on QEMU's mps2-an505. */
#ifndef TESTS_ARMV8M_STATES_H
#define TESTS_ARMV8M_STATES_H

#include "examples/device/board.h"

enum { OPEN_START = 0x00200000, OPEN_END = 0x00400000, GATE_ADDS = 7 };

/* The secure image's gateways. The first calls `step` back. The second starts or stops what
 * interrupts the caller, and returns how often that has run. */
uint32_t gate_apply(uint32_t (*step)(uint32_t), uint32_t x);
uint32_t gate_signal(uint32_t value);

/* Gives the upper half of the code memory and interrupt 0 to the non-secure image, lets it call the
 * secure one, and has exceptions hide the secure floating-point registers from it. */
static inline void open_states(void)
{
    enum { MPC = 0x58007000, CALLABLE = 2, ENABLED = 1 };
    volatile uint32_t *const sau = &REGISTER(0xe000edd0);
    const uint32_t word_bytes = 32U << (REGISTER(MPC + 0x14) + 5);
    for (uint32_t at = OPEN_START; at < OPEN_END; at += word_bytes) {
        REGISTER(MPC + 0x18) = at / word_bytes;
        REGISTER(MPC + 0x1c) = UINT32_MAX;
    }
    sau[2] = 0, sau[3] = OPEN_START, sau[4] = (OPEN_END - 32) | ENABLED;
    sau[2] = 1, sau[3] = 0x10000000, sau[4] = 0x100fffe0 | CALLABLE | ENABLED;
    sau[0] = ENABLED;
    REGISTER(0x50080014) = 1;          /* NSCCFG */
    REGISTER(0xe000e380) = 1;          /* NVIC_ITNS */
    REGISTER(0xe000ed8c) = 3 << 10;    /* NSACR */
    REGISTER(0xe000ef34) |= 1U << 26;  /* FPCCR.TS */
    REGISTER(0xe002ed08) = OPEN_START; /* VTOR_NS */
    __asm__ volatile("msr msp_ns, %0\n dsb\n isb" ::"r"(REGISTER(OPEN_START)) : "memory");
}

static inline void run_on_process_stack(handler_t *run)
{
    enum { STACK_WORDS = 16384 };
    static _Alignas(8) uint32_t stack[STACK_WORDS];
    __asm__ volatile("msr psp, %1\n mrs r0, control\n orr r0, #2\n msr control, r0\n isb\n blx %0\n"
                     "mrs r0, control\n bic r0, #2\n msr control, r0\n isb" ::"r"(run),
                     "r"(stack + STACK_WORDS)
                     : "r0", "r1", "r2", "r3", "r12", "lr", "cc", "memory");
}

#endif
