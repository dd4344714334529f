/* Code that is entered by adding to an address: a table of jumps, and with SLED a row of sums. */
#include "bare.h"

uint32_t first(uint32_t x);
uint32_t second(uint32_t x);
uint32_t slots(uint32_t x);

uint32_t first(uint32_t x)
{
    return cold(x);
}

uint32_t second(uint32_t x)
{
    return x + 2;
}

#if defined(__riscv) && defined(SLED)
#define SLOTS ".option push\n.option norvc\n.rept 3\n addi a0, a0, 1\n.endr\n ret\n.option pop"
#elif defined(__riscv)
#define SLOTS ".option push\n.option norvc\n.option norelax\n j first\n j second\n.option pop"
#elif defined(SLED)
#define SLOTS ".syntax unified\n.rept 3\n add.w r0, r0, 1\n.endr\n bx lr"
#else
#define SLOTS ".syntax unified\n b.w first\n b.w second"
#endif
__asm__(".pushsection .text.slots, \"ax\"\n.balign 4\n.globl slots\n.type slots, %function\n"
        "slots:\n" SLOTS "\n.size slots, . - slots\n.popsection");

bool passes(void)
{
    const volatile uintptr_t offset = 4;
    return ((uint32_t(*)(uint32_t))((uintptr_t)slots + offset))(5) == 7 && cold(1) != cold(2);
}
