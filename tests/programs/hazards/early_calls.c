/* Code that runs before the entry point, in a program with enough text to leave out of its file. */
#include "hazard.h"

void called_early(void);

static int calls;

/* early_caller.c calls this. */
void called_early(void)
{
    __asm__ volatile(".rept 4000; lea 0(%%rax), %%rax; .endr" : : : "rax");
    calls++;
}

HAZARD(called_before_entry)
{
    churn();
    EXPECT(calls, 1);
}
