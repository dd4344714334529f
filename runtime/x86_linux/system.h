/* Linux system calls, with no C library. Each returns a negated errno on failure. */
#ifndef RUNTIME_X86_LINUX_SYSTEM_H
#define RUNTIME_X86_LINUX_SYSTEM_H

#include <asm/unistd.h>
#include <stdint.h>

/* In system.S. */
long system_call(long number, uint64_t a, uint64_t b, uint64_t c, uint64_t d, uint64_t e,
                 uint64_t f);

static inline long system_call3(long number, uint64_t a, uint64_t b, uint64_t c)
{
    return system_call(number, a, b, c, 0, 0, 0);
}

/* The first word of the thread's control block, which points at the block. In system.S. */
uint64_t system_thread_pointer(void);

#endif
