/* Linux system calls, with no C library. Each returns a negated errno on failure. */
#ifndef RUNTIME_X86_LINUX_SYSTEM_H
#define RUNTIME_X86_LINUX_SYSTEM_H

#include <asm/unistd.h>
#include <linux/errno.h>
#include <linux/signal.h>
#include <stdbool.h>
#include <stdint.h>

/* In system.S. */
long system_call(long number, uint64_t a, uint64_t b, uint64_t c, uint64_t d, uint64_t e,
                 uint64_t f);

static inline long system_call3(long number, uint64_t a, uint64_t b, uint64_t c)
{
    return system_call(number, a, b, c, 0, 0, 0);
}

/* The word at this offset from the thread pointer. In system.S. */
uint32_t system_read_tls(uint64_t offset);

/* Calls the function with the stack pointer at `top`. In system.S. */
uint64_t system_call_on_stack(void *argument, uint64_t (*function)(void *), void *top);

/* The kernel says whether it can read the page, before it looks at the other arguments. */
static inline bool system_can_read(uint64_t address)
{
    return system_call(__NR_rt_sigprocmask, UINT32_MAX, address, 0, sizeof(uint64_t), 0, 0) !=
           -EFAULT;
}

/* Returns the old mask. */
static inline uint64_t system_set_signal_mask(uint64_t mask)
{
    uint64_t old = 0;
    system_call(__NR_rt_sigprocmask, SIG_SETMASK, (uint64_t)&mask, (uint64_t)&old, sizeof mask, 0,
                0);
    return old;
}

#endif
