/* A hardware timer that interrupts once, at Timer_Handler: the CMSDK timer of the MPS2 boards, or
 * the nRF51's for the Cortex-M0. Firmware that uses it is compiled with -DBOARD_HAS_TIMER. */
#ifndef EXAMPLES_DEVICE_TIMER_H
#define EXAMPLES_DEVICE_TIMER_H

#include "examples/device/board.h"

#if __ARM_ARCH >= 8
enum { TIMER_IRQ = 3, TIMER_CYCLES_A_US = 20 };
#define TIMER(offset) REGISTER(0x50000000 + (offset))
#elif defined __ARM_ARCH_6M__
enum { TIMER_IRQ = 8, TIMER_CYCLES_A_US = 16 }; /* and SysTick's too */
#define TIMER(offset) REGISTER(0x40008000 + (offset))
#else
enum { TIMER_IRQ = 8, TIMER_CYCLES_A_US = 25 };
#define TIMER(offset) REGISTER(0x40000000 + (offset))
#endif

#define TIMER_INLINE __attribute__((always_inline)) static inline

#ifdef __ARM_ARCH_6M__
enum { TIMER_START = 0, TIMER_STOP = 4, TIMER_CLEAR = 0xc, TIMER_CAPTURE = 0x44 };
enum { TIMER_EVENT = 0x140, TIMER_ENABLE = 0x304, TIMER_WIDTH = 0x508, TIMER_PRESCALER = 0x510 };
enum { TIMER_COMPARED = 0x540, TIMER_CAPTURED = 0x544 };

TIMER_INLINE void timer_start(uint32_t cycles)
{
    NVIC_ENABLE = 1 << TIMER_IRQ;
    TIMER(TIMER_WIDTH) = 3;
    TIMER(TIMER_PRESCALER) = 0;
    TIMER(TIMER_CLEAR) = 1;
    TIMER(TIMER_COMPARED) = cycles;
    TIMER(TIMER_ENABLE) = 1 << 16;
    TIMER(TIMER_START) = 1;
}

/* Returns how many cycles ago it fell due. */
TIMER_INLINE uint32_t timer_stop(void)
{
    TIMER(TIMER_CAPTURE) = 1;
    TIMER(TIMER_STOP) = 1;
    TIMER(TIMER_EVENT) = 0;
    return TIMER(TIMER_CAPTURED) - TIMER(TIMER_COMPARED);
}
#else
enum { TIMER_CONTROL = 0, TIMER_VALUE = 4, TIMER_RELOAD = 8, TIMER_CLEAR = 0xc };
enum { TIMER_RUN = 9, TIMER_LONGEST = 1 << 30 };

TIMER_INLINE void timer_start(uint32_t cycles)
{
    NVIC_ENABLE = 1 << TIMER_IRQ;
    TIMER(TIMER_RELOAD) = TIMER_LONGEST;
    TIMER(TIMER_VALUE) = cycles;
    TIMER(TIMER_CONTROL) = TIMER_RUN;
}

TIMER_INLINE uint32_t timer_stop(void)
{
    const uint32_t value = TIMER(TIMER_VALUE);
    TIMER(TIMER_CONTROL) = 0;
    TIMER(TIMER_CLEAR) = 1;
    return value ? TIMER_LONGEST - value : 0;
}
#endif

#endif
