/* What the runtime of a squeezed firmware needs of a Cortex-M. It runs privileged. */
#ifndef RUNTIME_CORTEX_M_SQUEEZED_MACHINE_H
#define RUNTIME_CORTEX_M_SQUEEZED_MACHINE_H

#include <stdbool.h>
#include <stdint.h>

#include "formats/image/thumb_fixups.h"
#include "runtime/firmware/setup.h"

#define PORT_IS_WIDE (__ARM_ARCH_ISA_THUMB == 2)
#define PORT_NAME_MASK 0x00ffffffU
#define SCB ((volatile uint32_t *)0xe000ed00)

#define SPECIAL_REGISTER(name)                                                                     \
    __extension__({                                                                                \
        uint32_t value;                                                                            \
        __asm__ volatile("mrs %0, " #name : "=r"(value));                                          \
        value;                                                                                     \
    })

#define PORT_INLINE __attribute__((always_inline)) static inline

PORT_INLINE uint32_t port_mask(void)
{
    const uint32_t mask = SPECIAL_REGISTER(primask);
    __asm__ volatile("cpsid i" ::: "memory");
    return mask;
}

/* Without the barrier, the next step might mask again before a waiting interrupt is taken. */
PORT_INLINE void port_unmask(uint32_t mask)
{
    __asm__ volatile("msr primask, %0\n isb" ::"r"(mask) : "memory");
}

PORT_INLINE bool port_is_in_handler(void)
{
    return SPECIAL_REGISTER(ipsr) != 0;
}

/* Whether this may have come in the middle of a masked step, as only an NMI can. */
PORT_INLINE bool port_broke_mask(void)
{
    return SPECIAL_REGISTER(ipsr) == 2 && SPECIAL_REGISTER(primask);
}

PORT_INLINE bool port_may_block(void)
{
    uint32_t masks = SPECIAL_REGISTER(ipsr) | SPECIAL_REGISTER(primask);
#if PORT_IS_WIDE
    masks |= SPECIAL_REGISTER(basepri) | SPECIAL_REGISTER(faultmask);
#endif
    return masks == 0;
}

PORT_INLINE void port_fault(void)
{
    __builtin_trap();
}

#if PORT_IS_WIDE
/* Copies two words, and returns the check with them. */
#define PORT_COPIES_PAIRS
PORT_INLINE uint32_t port_copy_pair(uint32_t **to, const uint32_t **from, uint32_t sum,
                                    uint32_t factor)
{
    uint32_t first;
    uint32_t second;
    __asm__ volatile("ldrd %0, %1, [%3], #8\n strd %0, %1, [%2], #8"
                     : "=&r"(first), "=&r"(second), "+r"(*to), "+r"(*from)::"memory");
    return firmware_mix(firmware_mix(sum, first) * factor, second) * factor;
}
#endif

/* Makes what was written there fit to run. Only a Cortex-M7 or later has caches. */
PORT_INLINE void port_sync(const void *start, const void *end)
{
    enum {
        CCR = 0x14 / 4,
        ICIALLU = 0x250 / 4,
        DCCMVAU = 0x264 / 4,
        CACHES = 3 << 16,
        LINE_BYTES = 32
    };
    __asm__ volatile("dsb" ::: "memory");
    if (PORT_IS_WIDE && (SCB[CCR] & CACHES)) {
        for (uint32_t at = (uint32_t)start & -(uint32_t)LINE_BYTES; at < (uint32_t)end;
             at += LINE_BYTES)
            SCB[DCCMVAU] = at;
        __asm__ volatile("dsb" ::: "memory");
        SCB[ICIALLU] = 0;
        __asm__ volatile("dsb" ::: "memory");
    }
    __asm__ volatile("isb" ::: "memory");
}

#endif
