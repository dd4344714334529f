/* A function at an address of its own, which is called by that number. */
#include "bare.h"

enum { EXPORTED_AT = FLASH_AT + 0x20000 };

__attribute__((section(".exported"), used)) static uint32_t exported(uint32_t x)
{
    return cold(x) + 1;
}

bool passes(void)
{
    const volatile uintptr_t address = EXPORTED_AT | ((uintptr_t)cold & 1);
    return ((uint32_t(*)(uint32_t))address)(3) == cold(3) + 1;
}
