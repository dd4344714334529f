/* The copy of .data stops at the start of .bss, and a library's start-up code clears that later. */
#include "bare.h"

static volatile uint32_t seed = 7;

APART static void set_up_clocks(void)
{
    *(volatile uint32_t *)bss_end = cold(1);
}

APART static void start_library(void)
{
    for (volatile char *to = bss_start; to != bss_end; to++)
        *to = 0;
    leave(passes());
}

APART bool passes(void)
{
    return seed == 7 && cold(seed) != cold(1);
}

void reset(void)
{
    const char *from = data_image;
    for (volatile char *to = data_start; to != bss_start; to++)
        *to = *from++;
    set_up_clocks();
    start_library();
}
