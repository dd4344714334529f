/* Ordinary start-up code: a vector table, and a reset handler that sets up C. It knows nothing of
 * paging. */
#include <unistd.h>

#include "examples/device/board.h"

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

static void unexpected(void)
{
    _exit(BOARD_STATUS_FAULT);
}

#define OPTIONAL __attribute__((weak, alias("unexpected")))
OPTIONAL handler_t NMI_Handler, HardFault_Handler, SVC_Handler, PendSV_Handler, SysTick_Handler,
    IRQ0_Handler, IRQ1_Handler, IRQ2_Handler, IRQ3_Handler;

__attribute__((section(".vectors"), used)) static handler_t *const vectors[BOARD_VECTORS] = {
    [0] = (handler_t *)(uintptr_t)stack_top,
    [1] = Reset_Handler,
    [2] = NMI_Handler,
    [3] = HardFault_Handler,
    [11] = SVC_Handler,
    [14] = PendSV_Handler,
    [15] = SysTick_Handler,
    [16] = IRQ0_Handler,
    [17] = IRQ1_Handler,
    [18] = IRQ2_Handler,
#if defined BOARD_HAS_TIMER && __ARM_ARCH >= 8
    [19] = Timer_Handler,
#elif defined BOARD_HAS_TIMER
    [19] = IRQ3_Handler,
    [24] = Timer_Handler,
#else
    [19] = IRQ3_Handler,
#endif
};

/* `volatile` keeps the loops from becoming calls of memcpy and memset. Those are paged, and a
 * store's driver would then be called before its variables are set up. */
void Reset_Handler(void)
{
    const uint32_t *from = data_image;
    for (volatile uint32_t *to = data_start; to < data_end; to++)
        *to = *from++;
    for (volatile uint32_t *to = bss_start; to < bss_end; to++)
        *to = 0;
#ifdef __ARM_FP
    SCB_CPACR |= 0xfU << 20;
    __asm__ volatile("dsb\n isb" ::: "memory");
#endif
    board_run_main();
}
