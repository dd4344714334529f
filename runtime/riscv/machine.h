/* What the runtime needs of an RV32 hart. It runs in machine mode. */
#ifndef RUNTIME_RISCV_MACHINE_H
#define RUNTIME_RISCV_MACHINE_H

#include <stdbool.h>
#include <stdint.h>

#define PORT_NAME_MASK 0x00ffffffU
#define PORT_INLINE __attribute__((always_inline)) static inline

enum { PORT_INTERRUPTS_ON = 8 };

PORT_INLINE uint32_t port_mask(void)
{
    uint32_t status;
    __asm__ volatile("csrrci %0, mstatus, %1" : "=r"(status) : "i"(PORT_INTERRUPTS_ON) : "memory");
    return status & PORT_INTERRUPTS_ON;
}

PORT_INLINE void port_unmask(uint32_t mask)
{
    __asm__ volatile("csrs mstatus, %0" ::"r"(mask) : "memory");
}

/* A hart does not say. No frame has to be searched for, as any handler that may miss is hooked. */
PORT_INLINE bool port_is_in_handler(void)
{
    return false;
}

PORT_INLINE bool port_broke_mask(void)
{
    return false;
}

PORT_INLINE bool port_may_block(void)
{
    uint32_t status;
    __asm__ volatile("csrr %0, mstatus" : "=r"(status));
    return status & PORT_INTERRUPTS_ON;
}

PORT_INLINE void port_fault(void)
{
    for (;;)
        __asm__ volatile("unimp");
}

/* Makes what was written there fit to run. */
PORT_INLINE void port_sync(const void *start, const void *end)
{
    (void)start;
    (void)end;
    __asm__ volatile("fence.i" ::: "memory");
}

#endif
