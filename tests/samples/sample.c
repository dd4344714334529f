/* The source of the programs that the kept images and plans are bound to. It needs no library, so
 * that they stay small, and ends with a status that depends on all of its code. */
#include <stdint.h>

#define NOINLINE __attribute__((noinline, noipa))
#define STEP(n) x = (x & 1 ? x >> 3 : x << 1) + x * (2654435761U + 2 * (n));
#define MIXER(name, n)                                                                             \
    NOINLINE static uint32_t name(uint32_t x)                                                      \
    {                                                                                              \
        STEP(n) STEP((n) + 1) STEP((n) + 2) STEP((n) + 3) STEP((n) + 4) return x;                  \
    }

MIXER(first, 0)
MIXER(second, 10)
MIXER(third, 20)
MIXER(fourth, 30)
MIXER(fifth, 40)
MIXER(sixth, 50)

void start(void);

#ifdef __thumb__
__attribute__((section(".vectors"), used)) static void (*const vectors[16])(void) = {
    (void (*)(void))0x20010000, start};
#endif

void start(void)
{
    static uint32_t (*const mixers[])(uint32_t) = {third, fourth, fifth, sixth};
    uint32_t x = 1;
    for (uint32_t i = 0; i < 40; i++)
        x = mixers[i % 4](second(first(x + i)));
    const uint32_t status = 1 + (x >> 26);
#ifdef __thumb__
    const uint32_t block[] = {0x20026, status}; /* semihosting's exit with a status */
    __asm__ volatile("movs r0, #0x20; mov r1, %0; bkpt 0xab" ::"r"(block) : "r0", "r1", "memory");
#else
    __asm__ volatile("syscall" ::"a"(60), "D"(status));
#endif
}
