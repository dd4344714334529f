/* Firmware with no library, for a Cortex-M or RV32. Each file beside this has one habit. */
#ifndef TESTS_PROGRAMS_BUDGET_BARE_BARE_H
#define TESTS_PROGRAMS_BUDGET_BARE_BARE_H

#include <stdbool.h>
#include <stdint.h>

#define APART __attribute__((noinline))

extern char image_start[], text_end[], data_image[], data_start[], data_end[];
extern char bss_start[], bss_end[], stack_top[];

uint32_t cold(uint32_t x);
uint32_t command(uint32_t number, uint32_t x);
void leave(bool has_passed);

/* The first is weak, and sets up RAM before it calls the second. */
void reset(void);
bool passes(void);

#endif
