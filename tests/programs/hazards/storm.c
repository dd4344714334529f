/*
 * Repeats a program's other cases under a rain of timer signals whose handlers evict everything.
 * With a small buffer most of the time goes into loads, so many signals land in the middle of one.
 */
#include "hazard.h"
#include "signal_tools.h"

static volatile long ticks_left;

static void tick(int number, siginfo_t *info, void *context)
{
    (void)context;
    if (number != SIGALRM || info->si_signo != SIGALRM)
        EXPECT(info->si_signo, SIGALRM);
    churn();
    if (--ticks_left > 0)
        alarm_soon(ticks_left);
}

HAZARD(storm)
{
    ticks_left = hazard_brief ? 3 : 1000;
    handle(SIGALRM, tick, 0);
    alarm_soon(0);
    while (ticks_left > 0)
        hazard_run_others();
    EXPECT(ticks_left, 0);
}
