/* Start-up code. picolibc's own is a fifth form. */
#include <string.h>

#include "tests/soak/layouts/parts.h"

#define LOOPS 1
#define LIBRARY 2 /* with lengths that the script computed */
#define TABLES 3  /* that the script wrote, as CMSIS does */
#define STAGES 4  /* a stub, and then a function for each step */

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern uint32_t fast_image[], fast_start[], fast_end[];
extern char data_size[], fast_size[];
extern const uint32_t copy_table[], copy_table_end[];
extern handler_t *const constructors[], *const constructors_end[];

#ifdef __riscv
#define BARRIER "fence"
#define CALL "call"
#else
#define BARRIER "dsb\n isb"
#define CALL "bl"
#endif

handler_t SystemInit, start_in_c;

NOINLINE void SystemInit(void)
{
#ifdef __ARM_FP
    SCB_CPACR |= 0xfU << 20;
#elif defined(__riscv_flen)
    __asm__ volatile("csrs mstatus, %0" ::"r"(1 << 13));
#endif
    __asm__ volatile(BARRIER ::: "memory");
}

#if FORM == STAGES
#define STEP NOINLINE static
#else
#define STEP __attribute__((always_inline)) static inline
#endif

STEP void copy(volatile uint32_t *to, const uint32_t *end, const uint32_t *from)
{
    while (to < end)
        *to++ = *from++;
}

STEP void set_up_data(void)
{
    if (FORM == LIBRARY) {
        memcpy(data_start, data_image, (size_t)data_size);
        memcpy(fast_start, fast_image, (size_t)fast_size);
    } else if (FORM == TABLES) {
        for (const uint32_t *row = copy_table; row < copy_table_end; row += 3)
            copy((uint32_t *)row[1], (uint32_t *)row[1] + row[2], (const uint32_t *)row[0]);
    } else {
        copy(data_start, data_end, data_image);
        copy(fast_start, fast_end, fast_image);
    }
}

STEP void set_up_bss(void)
{
    if (FORM == LIBRARY)
        memset(bss_start, 0, (size_t)((char *)bss_end - (char *)bss_start));
    for (volatile uint32_t *to = bss_start; FORM != LIBRARY && to < bss_end; to++)
        *to = 0;
}

STEP void run(void)
{
    for (handler_t *const *constructor = constructors; constructor < constructors_end;)
        (*constructor++)();
    main();
}

#if FORM == STAGES
__attribute__((naked, used)) void Reset_Handler(void)
{
    __asm__(CALL " start_in_c");
}
#else
#define start_in_c Reset_Handler
#endif

USED void start_in_c(void)
{
    SystemInit();
    set_up_data();
    set_up_bss();
    run();
}
