/* VTOR is set directly, by a callee that is given its address, through a getter, or from a table.
 */
#include "tests/programs/kinds/kind.h"

#define VTOR_ADDRESS 0xe000ed08

static _Alignas(256) handler_t *table[16];

static void installed(void)
{
    show(stir(4));
}

NOINLINE static void write_register(uintptr_t address, uint32_t value)
{
    HIDE(address);
    REGISTER(address) = value;
}

NOINLINE static uintptr_t control_block(void)
{
    uintptr_t address = VTOR_ADDRESS - 8;
    HIDE(address);
    return address;
}

static const struct {
    uintptr_t address;
    const void *value;
} settings[] = {{0xe000e014, NULL}, {WAY == 3 ? VTOR_ADDRESS : 0, table}};

void test(void)
{
    table[14] = installed;
    if (WAY == 0)
        SCB_VTOR = (uintptr_t)table;
    if (WAY == 1)
        write_register(VTOR_ADDRESS, (uintptr_t)table);
    if (WAY == 2)
        REGISTER(control_block() + 8) = (uintptr_t)table;
    for (volatile size_t i = 0; WAY == 3 && i < 2; i++)
        REGISTER(settings[i].address) = (uintptr_t)settings[i].value;
    SCB_ICSR = ICSR_PEND_PENDSV;
    BARRIER();
}
