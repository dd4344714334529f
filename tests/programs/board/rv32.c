/* The self-test, the check of a store and the log on RV32, with two slots that are read as memory.
 */
#include <fragrt.h>
#include <stdio.h>
#include <string.h>

enum { SLOT_BYTES = 0x40000 };
#define FIRST_SLOT 0x80500000U

FRAGRT_RAM(1024);
FRAGRT_LOG(256);

static void print(const char *text)
{
    fputs(text, stdout);
}

static uint32_t cycles(void)
{
    uint32_t count;
    __asm__ volatile("csrr %0, mcycle" : "=r"(count));
    return count;
}

static int read_memory(uint32_t address, void *to, uint32_t size_bytes)
{
    memcpy(to, (const void *)address, size_bytes);
    return 0;
}

int main(void)
{
    uint32_t spare = 0;
    const int tested = fragrt_self_test(&(fragrt_board_t){print, cycles, 1000000000, 15625000});
    const int found =
        fragrt_spare_slot(read_memory, FIRST_SLOT, FIRST_SLOT + SLOT_BYTES, SLOT_BYTES, &spare);
    printf("%d %d %x %s\n", tested, found, (unsigned)spare,
           fragrt_log_bytes() && fragrt_log[7] ? "logged" : "blank");
    return 0;
}
