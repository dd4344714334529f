/* Start-up is a table of steps, of which the last is the application. */
#include "bare.h"

static volatile uint32_t seed = 7;

static void set_up_clocks(void)
{
    *(volatile uint32_t *)bss_end = cold(1);
}

static void copy_data(void)
{
    const char *from = data_image;
    for (volatile char *to = data_start; to != data_end; to++)
        *to = *from++;
}

static void clear_bss(void)
{
    for (volatile char *to = bss_start; to != bss_end; to++)
        *to = 0;
}

APART bool passes(void)
{
    return seed == 7 && command(seed, 1) != command(1, 1);
}

static void run_application(void)
{
    leave(passes());
}

static void (*const steps[])(void) = {set_up_clocks, copy_data, clear_bss, run_application, 0};

void reset(void)
{
    for (void (*const volatile *step)(void) = steps; *step; step++)
        (*step)();
}
