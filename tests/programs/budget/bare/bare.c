#include "bare.h"

#include "fragrt.h"

enum { EXIT_WITH_STATUS = 0x20, APPLICATION_EXIT = 0x20026, STATUS_PASSED = 42 };

FRAGRT_RAM_BLOCKING(512);

APART void leave(bool has_passed)
{
    const uint32_t block[] = {APPLICATION_EXIT, has_passed ? STATUS_PASSED : 1};
#ifdef __riscv
    __asm__ volatile("li a0, %0\n mv a1, %1\n .option push\n .option norvc\n .balign 16\n"
                     "slli x0, x0, 31\n ebreak\n srai x0, x0, 7\n .option pop"
                     :
                     : "i"(EXIT_WITH_STATUS), "r"(block)
                     : "a0", "a1", "memory");
#else
    __asm__ volatile("movs r0, %0\n mov r1, %1\n bkpt 0xab"
                     :
                     : "i"(EXIT_WITH_STATUS), "r"(block)
                     : "r0", "r1", "memory");
#endif
}

__attribute__((used, aligned(4))) static void fault(void)
{
    leave(false);
}

__attribute__((weak)) void reset(void)
{
    const char *from = data_image;
    for (volatile char *to = data_start; to != data_end; to++)
        *to = *from++;
    for (volatile char *to = bss_start; to != bss_end; to++)
        *to = 0;
    leave(passes());
}

#ifdef __riscv
__asm__(".pushsection .vectors, \"ax\"\n.globl _start\n"
        "_start: la sp, stack_top\n la t0, fault\n csrw mtvec, t0\n j reset\n.popsection");
#else
__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handlers[15])(void);
} vectors = {stack_top, {reset, fault, fault}};
#endif
