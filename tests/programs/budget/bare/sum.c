/* A sum of the text, whose start is a bare number. */
#include "bare.h"

APART static uint32_t sum(const volatile uint8_t *bytes, uint32_t count)
{
    uint32_t total = 0;
    while (count-- > 0)
        total += *bytes++;
    return total;
}

bool passes(void)
{
    return sum((const uint8_t *)FLASH_AT, (uintptr_t)text_end - FLASH_AT) != cold(1);
}
