/* What the parts of a soak firmware share, and the symbols that its link script defines. Each part
 * is compiled with -DFORM=NAME, which picks one of the ways in which projects write it. */
#ifndef TESTS_SOAK_LAYOUTS_PARTS_H
#define TESTS_SOAK_LAYOUTS_PARTS_H

#include <stddef.h>

#include "examples/device/board.h"

#define NOINLINE __attribute__((noinline))
#define USED __attribute__((used))

enum { SEMIHOST_WRITE_TEXT = 4, CORE_VECTORS = 16, STATUS_BROKEN = 60 };

extern uint32_t stack_top[];
extern handler_t *const vectors[];

/* Prints the name and ends the run, unless it holds. */
void expect(int holds, const char *name);

handler_t on_fault, check_constants, check_ram_code;
int main(void);

#endif
