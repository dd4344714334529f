/* The bones of a kernel whose tasks have no privilege. It is planned, and never run. */
#include <stdint.h>

static volatile uint32_t saved[2];

void PendSV_Handler(void)
{
    uint32_t stack;
    __asm__ volatile("mrs %0, psp\n msr psp, %1" : "=&r"(stack) : "r"(saved[0]));
    saved[0] = stack;
#ifdef KEEPS_CONTROL
    uint32_t control;
    __asm__ volatile("mrs %0, control\n msr control, %1" : "=&r"(control) : "r"(saved[1]));
    saved[1] = control;
#endif
}

int main(void)
{
    uint32_t control;
    __asm__ volatile("mrs %0, control" : "=r"(control));
    __asm__ volatile("msr control, %0" ::"r"(control | 1));
    return 0;
}
