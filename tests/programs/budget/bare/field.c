/* The chip looks for a field at a fixed offset, where the script has left no label. */
#include "bare.h"

#ifndef FIELD_AT
#define FIELD_AT 0x400
#endif

__attribute__((section(".field"), used)) static const uint32_t field[] = {0x12345678, 0xfffffffe};

__attribute__((section(".early"))) APART bool passes(void)
{
    const volatile uint32_t *volatile place = (const volatile uint32_t *)(FLASH_AT + FIELD_AT);
    return cold(1) != cold(2) && place[0] == 0x12345678;
}
