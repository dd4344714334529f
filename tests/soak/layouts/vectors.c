/* The vector table. */
#include "tests/soak/layouts/parts.h"

#define SHORT 1
#define LONG 2     /* with a default handler for each of many interrupts */
#define SPLIT 3    /* the core's, and then the chip's in another array */
#define ODD_TOP 4  /* its first stack pointer is not aligned */
#define PICOLIBC 5 /* in place of that library's own */

#if FORM == PICOLIBC
#define Reset_Handler _start
#define stack_top __stack
#define SECTION ".data.init.enter"
handler_t _start;
extern uint32_t __stack[];
extern handler_t *const __interrupt_vector[CORE_VECTORS + 1] __attribute__((alias("vectors")));
#else
#define SECTION ".vectors"
#endif

#define FOUR on_fault, on_fault, on_fault, on_fault
#define TOP (handler_t *)((char *)stack_top - (FORM == ODD_TOP ? 7 : 0))

__attribute__((section(SECTION), used)) handler_t *const vectors[] = {
    TOP,
    Reset_Handler,
    on_fault,
    on_fault,
    [11] = on_fault,
    [14] = on_fault,
    SysTick_Handler,
#if FORM != SPLIT
    IRQ0_Handler,
#endif
#if FORM == LONG
    FOUR,
    FOUR,
    NULL,
    FOUR,
    FOUR,
    FOUR,
#endif
};

#if FORM == SPLIT
__attribute__((section(".vectors.chip"), used)) static handler_t *const chip_vectors[] = {
    IRQ0_Handler, FOUR};
#endif
