/* A non-secure image that is only a timer and its handler, which calls a gateway of secure.c. */
#include "tests/programs/armv8m/states.h"

static uint32_t twice(uint32_t x)
{
    return 2 * x;
}

/* The secure image cannot start this timer under QEMU, so it asks by this interrupt. */
void IRQ0_Handler(void)
{
    SYSTICK_RELOAD = 300 + (SYSTICK_RELOAD + 37) % 2000;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN;
}

void SysTick_Handler(void)
{
    SYSTICK_CONTROL = 0;
    SCB_ICSR = ICSR_CLEAR_SYSTICK;
    gate_signal(gate_apply(twice, 4));
}

int main(void)
{
    return 1;
}
