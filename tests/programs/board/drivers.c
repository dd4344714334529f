/* The self-test behind each kind of driver. With READS or BLOCKS, the store's file is loaded at
 * STORE_COPY, and each byte takes the driver a known number of instructions. */
#include <fragrt.h>
#include <stdio.h>

#include "examples/device/board.h"

enum { STORE_ADDRESS = 0x70000000, STORE_COPY = 0x20300000, STATUS_ERROR = 80 };

FRAGRT_RAM_BLOCKING(1024);
FRAGRT_LOG(64);

#if defined(READS) || defined(BLOCKS)
/* Four instructions a byte, and 2,000 more for a request. */
static int read_slowly(uint32_t address, void *to, uint32_t size_bytes)
{
    uint32_t laps = 1000;
    uint32_t byte = 0;
    __asm__ volatile(".syntax unified\n"
                     "1: subs %0, #1\n bne 1b\n"
                     "2: subs %1, #1\n ldrb %2, [%3, %1]\n strb %2, [%4, %1]\n bne 2b"
                     : "+l"(laps), "+l"(size_bytes), "+l"(byte)
                     : "l"(address - STORE_ADDRESS + STORE_COPY), "l"(to)
                     : "cc", "memory");
    return 0;
}
#endif

#ifdef READS
int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    return read_slowly(address, to, size_bytes);
}
#endif

#ifdef BLOCKS
int fragrt_read_blocking(uint32_t address, void *to, uint32_t size_bytes)
{
    return (uintptr_t)to % 32 != 0 || read_slowly(address, to, size_bytes);
}
#endif

void fragrt_error(int error)
{
    const uintptr_t reason[] = {SEMIHOST_APPLICATION_EXIT, (uintptr_t)(STATUS_ERROR + error)};
    semihost(SEMIHOST_EXIT, reason);
}

static void print(const char *text)
{
    enum { SEMIHOST_WRITE_TEXT = 4 };
    semihost(SEMIHOST_WRITE_TEXT, text);
}

static uint32_t ticks(void)
{
    static uint32_t total;
    static uint32_t last;
    const uint32_t now = SYSTICK_VALUE;
    total += (last - now) & 0xffffff;
    last = now;
    return total;
}

static void forbid_code_in_ram(void)
{
    enum { FULL_ACCESS = 3 << 24, FOUR_MEGABYTES = 21 << 1, NEVER_EXECUTE = 1 << 28 };
    REGISTER(0xe000ed9c) = 0x20000010;
    REGISTER(0xe000eda0) = NEVER_EXECUTE | FULL_ACCESS | FOUR_MEGABYTES | 1;
    REGISTER(0xe000ed94) = 5;
}

static int test_board(uint32_t hertz)
{
    if (hertz == 1)
        forbid_code_in_ram();
    SYSTICK_RELOAD = 0xffffff;
    SYSTICK_CONTROL = hertz ? 5 : 0;
    const fragrt_board_t board = {print, ticks, hertz ? hertz : 1, 15625000};
    return fragrt_self_test(&board);
}

/* Its argument is the rate of SysTick, 0 to leave that stopped, or 1 to set the MPU wrongly. */
int main(int argc, char **argv)
{
    unsigned hertz = 0;
    const int error = argc > 1 && sscanf(argv[1], "%u", &hertz) == 1 ? test_board(hertz) : -1;
    printf("%d, with a log of %s\n", error,
           fragrt_log_bytes() && fragrt_log[7] ? "something" : "nothing");
    return error;
}
