/* A secure image that starts a non-secure one, serves it, and interrupts it. Every other tick pends
 * a more urgent interrupt of that image, whose handler so finds no frame of its own. */
#include "tests/programs/armv8m/states.h"

typedef __attribute__((cmse_nonsecure_call)) uint32_t open_step_t(uint32_t);

static volatile uint32_t ticks;

__attribute__((cmse_nonsecure_entry)) uint32_t gate_apply(uint32_t (*step)(uint32_t), uint32_t x)
{
    return ((open_step_t *)((uintptr_t)step & ~1U))(x) + GATE_ADDS;
}

__attribute__((cmse_nonsecure_entry)) uint32_t gate_signal(uint32_t value)
{
    SYSTICK_RELOAD = 1000;
    SYSTICK_CONTROL = value;
    return ticks;
}

void SysTick_Handler(void)
{
    SYSTICK_CONTROL = 0;
    SCB_ICSR = ICSR_CLEAR_SYSTICK;
    NVIC_PEND = ++ticks % 2;
    __asm__ volatile("dsb\n isb" ::: "memory");
    SYSTICK_RELOAD = 300 + ticks * 37 % 2000;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN;
}

int main(void)
{
    SCB_SHPR3 = 0x80000000;
    open_states();
    return (int)((open_step_t *)(REGISTER(OPEN_START + 4) & ~1U))(0);
}
