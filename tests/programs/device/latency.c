/* Linked into an example by tests/bench/device.sh: interrupts it at ever different moments, and
 * prints the longest time from a tick to the handler's reading of the timer. */
#include <stdio.h>
#include <stdlib.h>

#include "examples/device/board.h"

/* Far longer than any miss, and prime. */
enum { PERIOD_TICKS = 200003 };

static volatile uint32_t worst_ticks, samples;

void SysTick_Handler(void)
{
    const uint32_t value = SYSTICK_VALUE;
    const uint32_t late_ticks = value == 0 ? 0 : PERIOD_TICKS - value;
    if (late_ticks > worst_ticks)
        worst_ticks = late_ticks;
    samples++;
}

static void report(void)
{
    SYSTICK_CONTROL = 0;
    fprintf(stderr, "%lu %lu\n", (unsigned long)worst_ticks, (unsigned long)samples);
}

__attribute__((constructor)) static void start_timer(void)
{
    atexit(report);
    SYSTICK_RELOAD = PERIOD_TICKS - 1;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN;
}
