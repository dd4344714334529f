/* What the example firmware uses of an RV32 hart, and of the timer of QEMU's virt board. */
#ifndef EXAMPLES_DEVICE_RISCV_BOARD_H
#define EXAMPLES_DEVICE_RISCV_BOARD_H

#include <stdint.h>

#define SOFTWARE_INTERRUPT (*(volatile uint32_t *)0x02000000)
#define TIMER_COMPARE ((volatile uint32_t *)0x02004000)
#define TIMER_NOW ((volatile uint32_t *)0x0200bff8)

#define CSR_READ(name)                                                                             \
    __extension__({                                                                                \
        uint32_t value_;                                                                           \
        __asm__ volatile("csrr %0, " #name : "=r"(value_));                                        \
        value_;                                                                                    \
    })
#define CSR_WRITE(name, value) __asm__ volatile("csrw " #name ", %0" ::"r"(value) : "memory")
#define CSR_SET(name, bits) __asm__ volatile("csrs " #name ", %0" ::"rK"(bits) : "memory")
#define CSR_CLEAR(name, bits) __asm__ volatile("csrc " #name ", %0" ::"rK"(bits) : "memory")

enum { INTERRUPTS_ON = 1 << 3, RETURN_WITH_INTERRUPTS = 0x1880 };
enum { SOFTWARE_ENABLE = 1 << 3, TIMER_ENABLE = 1 << 7, CAUSE_ECALL = 11 };

/* In ticks of 100 ns, during the first seven minutes. */
static inline void timer_ring_in(uint32_t ticks)
{
    TIMER_COMPARE[0] = TIMER_NOW[0] + ticks;
    TIMER_COMPARE[1] = 0;
}

#endif
