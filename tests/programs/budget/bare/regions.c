/* What to copy and clear is a table in C, and RAM has been filled with a pattern before. */
#include "bare.h"

typedef struct {
    volatile char *start, *end;
    const char *image;
} region_t;

static const region_t regions[] = {{data_start, data_end, data_image}, {bss_start, bss_end, 0}};
static volatile uint32_t seed = 7;

APART static void set_up(const region_t *region, const region_t *end)
{
    for (; region != end; region++)
        for (volatile char *to = region->start; to != region->end; to++)
            *to = region->image ? region->image[to - region->start] : 0;
}

APART static void set_up_memory(void)
{
    const region_t *volatile first = regions;
    set_up(first, first + 2);
}

APART bool passes(void)
{
    return seed == 7 && cold(seed) != cold(1);
}

void reset(void)
{
    volatile uint32_t *ram = (volatile uint32_t *)(uintptr_t)RAM_AT;
    for (uint32_t i = 0; i < 1024; i++)
        ram[i] = 0xa5a5a5a5;
    set_up_memory();
    leave(passes());
}
