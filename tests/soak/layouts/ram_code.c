/* Functions that run from RAM, and call back into flash. */
#include "tests/soak/layouts/parts.h"

#define NONE 1
#define LEAF 2
#define BY_NAME 3
#define BY_POINTER 4

#if FORM == NONE
#define IN_RAM NOINLINE
#else
#define IN_RAM __attribute__((noinline, section(".ramfunc")))
#endif

static volatile uint32_t seven = 7;

NOINLINE static uint32_t in_flash(uint32_t value)
{
    return value * seven + 1;
}

static uint32_t (*volatile pointer)(uint32_t value) = in_flash;

IN_RAM static uint32_t in_ram(uint32_t value)
{
    if (FORM == LEAF)
        return value * seven + 2;
    switch (value) {
    case 0:
        return (FORM == BY_POINTER ? pointer(value) : in_flash(value)) + 1;
    case 1:
        return FORM == BY_POINTER ? pointer(value) + 1 : in_flash(value) + seven / 7;
    case 2:
        return seven + 9;
    case 3:
        return seven * 3 + 2;
    case 4:
        return 37 - seven;
    default:
        return value * seven + 2;
    }
}

void check_ram_code(void)
{
    for (uint32_t i = 0; i < seven; i++)
        expect(in_ram(i) == 7 * i + 2, "code in RAM");
}
