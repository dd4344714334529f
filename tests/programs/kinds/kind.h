/* What each of these small firmwares gets from start.c. One defines `test`, and prints what a wrong
 * image would change. WAY chooses among its variants. */
#ifndef TESTS_PROGRAMS_KINDS_KIND_H
#define TESTS_PROGRAMS_KINDS_KIND_H

#include "examples/device/board.h"

#ifndef WAY
#define WAY 0
#endif

#define NOINLINE __attribute__((noinline))
#define HIDE(variable) __asm__ volatile("" : "+r"(variable))
#define BARRIER() __asm__ volatile("dsb\n isb" ::: "memory")

typedef uint32_t function_t(uint32_t);

void attach(void); /* optional, and called before `test` */
void test(void);
void print(const char *text);
void show(uint32_t value);

/* Runs more code than the buffer holds. */
uint32_t stir(uint32_t value);

#endif
