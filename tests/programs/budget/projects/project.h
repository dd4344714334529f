/* What the firmwares of this folder share. Each is laid out and starts as a kind of real project
 * does, with its vectors at 0x8000, and exits with 42 or with the line of a check that fails. */
#ifndef TESTS_PROGRAMS_BUDGET_PROJECTS_PROJECT_H
#define TESTS_PROGRAMS_BUDGET_PROJECTS_PROJECT_H

#ifdef __cplusplus
#define _Noreturn [[noreturn]]
#endif
#include "examples/device/board.h"

#define NOINLINE __attribute__((noinline))
#define IN_SECTION(name) __attribute__((section(name), used))
#define CHECK(condition) ((condition) ? (void)0 : leave(100 + __LINE__ % 100))

enum { MAGIC = 0x600dcafe, PASSED = 42 };

#ifdef __cplusplus
extern "C" {
#endif
uint32_t cold(uint32_t x);
uint32_t command(uint32_t number, uint32_t x);
#ifdef __cplusplus
}
#endif

static NOINLINE void leave(int status)
{
    const uintptr_t reason[] = {SEMIHOST_APPLICATION_EXIT, (uintptr_t)status};
    semihost(SEMIHOST_EXIT, reason);
}

static inline uintptr_t opaque(const volatile void *pointer)
{
    __asm__("" : "+r"(pointer));
    return (uintptr_t)pointer;
}

static inline void raise_first_interrupt(void)
{
    NVIC_ENABLE = 1;
    NVIC_PEND = 1;
    __asm__ volatile("dsb\n isb" ::: "memory");
}

#endif
