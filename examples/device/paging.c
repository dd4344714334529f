/* All that a firmware adds for a flash budget: RAM for the runtime, and a driver for its store. The
 * emulated boards have no SPI flash, so this one reads from memory. */
#include <fragrt.h>

FRAGRT_RAM(4096);

int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    const volatile uint32_t *from = (const volatile uint32_t *)address;
    for (uint32_t i = 0; i < size_bytes / sizeof *from; i++)
        ((uint32_t *)to)[i] = from[i];
    return 0;
}
