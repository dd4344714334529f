/* For tests/bench/device.sh: a store's driver that counts its calls and their bytes. Link it with
 * --wrap=_exit, and it prints both at the end. */
#include <fragrt.h>

#include "examples/device/board.h"

enum { SEMIHOST_PRINT = 4, DIGITS = 8 };

_Noreturn void __real__exit(int status); /* NOLINT(bugprone-reserved-identifier) */
_Noreturn void __wrap__exit(int status); /* NOLINT(bugprone-reserved-identifier) */

static uint32_t counts[2];

int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    counts[0]++;
    counts[1] += size_bytes;
    const volatile uint32_t *from = (const uint32_t *)address;
    for (uint32_t *word = to, *end = word + (size_bytes + 3) / 4; word < end;)
        *word++ = *from++;
    return 0;
}

void __wrap__exit(int status) /* NOLINT(bugprone-reserved-identifier) */
{
    static char line[] = "reads 0x00000000 0x00000000\n";
    for (int i = 0; i < 2 * DIGITS; i++)
        line[8 + i + i / DIGITS * 3] =
            "0123456789abcdef"[counts[i / DIGITS] >> (28 - i % DIGITS * 4) & 15];
    semihost(SEMIHOST_PRINT, line);
    __real__exit(status);
}
