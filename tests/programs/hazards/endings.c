/* Ways for a program to end other than by returning from main. */
#include "hazard.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

static void say_last_words(void)
{
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    puts("ending");
    fflush(stdout);
    churn();
}

HAZARD(exit)
{
    say_last_words();
    exit(7);
}

HAZARD(immediate_exit)
{
    say_last_words();
    _exit(9);
}

HAZARD(abort)
{
    say_last_words();
    abort();
}

HAZARD(segfault)
{
    say_last_words();
    *(volatile int *)opaque(8) = 1;
}

HAZARD(breakpoint)
{
    say_last_words();
    __asm__ volatile("int3");
}
