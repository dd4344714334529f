/* Start-up code in the shapes that projects give it. START is 0 for loops in the reset handler, 1
 * for a stub that leaves them to callees, and 2 for the C library and a table. */
#include <string.h>

#include "tests/programs/kinds/kind.h"

#ifndef START
#define START 0
#endif
#ifndef STACK_TOP
#define STACK_TOP 0x20010000
#endif

enum { SEMIHOST_PRINT = 4 };

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[];

void print(const char *text)
{
    semihost(SEMIHOST_PRINT, text);
}

void show(uint32_t value)
{
    char digits[10];
    digits[8] = '\n';
    digits[9] = 0;
    for (int i = 7; i >= 0; i--, value /= 16)
        digits[i] = (char)(value % 16 + (value % 16 < 10 ? '0' : 'a' - 10));
    print(digits);
}

static void leave(uintptr_t status)
{
    const uintptr_t reason[] = {SEMIHOST_APPLICATION_EXIT, status};
    semihost(SEMIHOST_EXIT, reason);
}

static void unexpected(void)
{
    leave(BOARD_STATUS_FAULT);
}

NOINLINE uint32_t stir(uint32_t value)
{
    __asm__ volatile(".syntax unified\n.rept 150\n adds %0, #7\n rev %0, %0\n.endr"
                     : "+l"(value)::"cc");
    return value;
}

#if START == 2
static const struct {
    char *to, *from, *end;
} areas[] = {{data_start, data_image, data_end}, {bss_start, NULL, bss_end}};

NOINLINE static void set_up(void)
{
    __typeof__(&areas[0]) area = areas;
    HIDE(area);
    memcpy(area[0].to, area[0].from, (size_t)(area[0].end - area[0].to));
    memset(area[1].to, 0, (size_t)(area[1].end - area[1].to));
}
#else
__attribute__((always_inline)) static inline void set_up(void)
{
    for (volatile char *to = data_start, *from = data_image; to < data_end;)
        *to++ = *from++;
    for (volatile char *to = bss_start; to < bss_end;)
        *to++ = 0;
}
#endif

__attribute__((weak)) void attach(void)
{
}

#if START == 1
NOINLINE static void start_c(void)
{
    show(0);
    set_up();
    test();
}
#endif

void Reset_Handler(void)
{
#if START == 1
    start_c();
#else
    set_up();
    attach();
    test();
#endif
    leave(0);
}

#define OPTIONAL __attribute__((weak, alias("unexpected")))
OPTIONAL handler_t PendSV_Handler, SysTick_Handler;

__attribute__((section(".vectors"), used)) static handler_t *const core[16] = {
    (handler_t *)STACK_TOP, Reset_Handler,  unexpected, unexpected,
    [14] = PendSV_Handler,  SysTick_Handler};

/* Cold code, which pays for the runtime. */
__attribute__((used)) static void ballast(void)
{
    __asm__ volatile(".syntax unified\n.rept 5000\n adds r0, #1\n.endr" ::: "r0", "cc");
}
