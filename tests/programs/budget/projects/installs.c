/* An application for sdk.c that hands functions to interrupts, and to another core, as it runs. */
#include "tests/programs/budget/projects/project.h"

#define OPAQUE __attribute__((noipa))

void irq_attach(int number, handler_t *handler);
void start_thread(handler_t *entry);
void multicore_launch_core1(handler_t *entry);

static handler_t *volatile installed[4];
static volatile uint32_t value;

OPAQUE void irq_attach(int number, handler_t *handler)
{
    installed[number] = handler;
}

OPAQUE void start_thread(handler_t *entry)
{
    entry();
}

OPAQUE void multicore_launch_core1(handler_t *entry)
{
    installed[3] = entry;
}

static void on_timer(void)
{
    value += 1;
}

static void uart_irq_handler(void)
{
    value += 2;
}

static void on_other_core(void)
{
    value += 3;
#ifdef STRAYS
    installed[0]();
#endif
}

static void on_thread(void)
{
    value = cold(value);
}

int main(void)
{
    installed[2] = uart_irq_handler;
    start_thread(on_thread);
    irq_attach(1, on_timer);
    multicore_launch_core1(on_other_core);
    CHECK(value == cold(0));
    return PASSED;
}
