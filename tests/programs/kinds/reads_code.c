/* Firmware that reads its own instructions. */
#include <string.h>

#include "tests/programs/kinds/kind.h"

extern const uint8_t text_start[], text_end[];

NOINLINE static uint32_t triple(uint32_t value)
{
    return 3 * value;
}

NOINLINE static uint32_t copy_and_run(void)
{
    static uint32_t room[4];
    size_t size_bytes = sizeof room;
    HIDE(size_bytes);
    memcpy(room, (const void *)((uintptr_t)triple & ~1U), size_bytes);
    BARRIER();
    return ((function_t *)((uintptr_t)room | 1))(stir(1));
}

NOINLINE static uint32_t add_up(const uint8_t *bytes, size_t size_bytes)
{
    uint32_t sum = 0;
    while (size_bytes-- > 0)
        sum += *bytes++;
    return sum;
}

NOINLINE static uint32_t was_called_by_name(void)
{
    const uint16_t *after = (const uint16_t *)((uintptr_t)__builtin_return_address(0) & ~1U);
    return after[-2] >> 11 == 0x1e;
}

void test(void)
{
    show(WAY == 0   ? copy_and_run()
         : WAY == 1 ? add_up(text_start, (size_t)(text_end - text_start))
                    : was_called_by_name());
}
