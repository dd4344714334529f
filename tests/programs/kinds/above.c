/* The application over below.S. With WAY 1 it is one that a boot loader starts. */
#include "tests/programs/kinds/kind.h"

void SysTick_Handler(void)
{
    uint32_t value = 1;
    __asm__ volatile(".syntax unified\n.rept 200\n adds %0, #3\n.endr" : "+l"(value)::"cc");
    show(value);
}

void test(void)
{
    enum { ICSR_PEND_SYSTICK = 1 << 26 };
    NVIC_PRIORITIES = 0x80;
    NVIC_ENABLE = 1;
    for (volatile uint32_t *word = (uint32_t *)0x20200000;
         WAY == 1 && word < (uint32_t *)0x20200400;)
        *word++ = 0; /* the boot loader's runtime */
    for (uint32_t i = 0; i < 3; i++) {
        *(WAY == 1 ? &SCB_ICSR : &NVIC_PEND) = WAY == 1 ? ICSR_PEND_SYSTICK : 1;
        BARRIER();
        show(i);
    }
}
