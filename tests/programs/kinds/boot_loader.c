/* Starts the application at 0x20000, as boot loaders do. */
#include "tests/programs/kinds/kind.h"

void test(void)
{
    const volatile uint32_t *application = (const uint32_t *)0x20000;
    show(stir(1));
    SCB_VTOR = (uintptr_t)application;
    __asm__ volatile("msr msp, %0\n bx %1" ::"r"(application[0]), "r"(application[1]));
}
