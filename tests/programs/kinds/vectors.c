/* The device's vectors are an array of their own, and a table of functions comes straight after. */
#include "tests/programs/kinds/kind.h"

static void first_interrupt(void)
{
    show(stir(1));
}

static void second_interrupt(void)
{
    show(stir(2));
}

static void no_handler(void)
{
    show(3);
}

__attribute__((section(".vectors.more"), used)) static handler_t *const device[] = {
    first_interrupt, NULL, second_interrupt};

__attribute__((section(".text.first"))) static handler_t *const steps[] = {no_handler, no_handler};

void test(void)
{
    handler_t *const *step = steps;
    HIDE(step);
    NVIC_ENABLE = NVIC_PEND = 5;
    BARRIER();
    step[1]();
}
