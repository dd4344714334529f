/* A handler reads the instruction at its stacked pc, as one that steps over a fault does. */
#include "tests/programs/kinds/kind.h"

enum { FRAME_PC = 6, SETS_PEND_SV = 1 << 28 };

void PendSV_Handler(void);

static volatile uint32_t reads;

__attribute__((used)) static void look_at(const uint32_t *frame)
{
    (void)*(const volatile uint16_t *)(uintptr_t)frame[FRAME_PC];
    reads++;
}

__attribute__((naked)) void PendSV_Handler(void)
{
    __asm__("mov r0, sp\n b look_at");
}

void test(void)
{
    REGISTER(0xe000ed04) = SETS_PEND_SV;
    BARRIER();
    __asm__ volatile(".rept 8\n mov r0, r0\n.endr");
    show(stir(reads));
}
