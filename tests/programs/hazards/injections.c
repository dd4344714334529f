/* Handlers that make the interrupted code call a function, as a preempting scheduler does. */
#include "hazard.h"
#include "signal_tools.h"

#include <ucontext.h>

enum { RED_ZONE_BYTES = 128, BREAKPOINTS = 400, ALARMS = 40 };

typedef void Injected(void);
Injected injected_resident, injected_paged, injected_tail_call;
int many_breakpoints(void);

volatile long injected_calls;
static Injected *const callees[] = {injected_resident, injected_paged, injected_tail_call};
static volatile long turn;

static void inject(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info;
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    churn();
    registers[REG_RSP] -= RED_ZONE_BYTES + sizeof(greg_t);
    *(greg_t *)registers[REG_RSP] = registers[REG_RIP];
    registers[REG_RIP] = (greg_t)callees[turn++ % COUNT(callees)];
}

/* The handler writes where its own context would otherwise lie. */
static void inject_on(int number)
{
    static char stack[1 << 16];
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    handle(number, inject, SA_ONSTACK);
    injected_calls = 0;
}

HAZARD(injected_at_breakpoints)
{
    inject_on(SIGTRAP);
    for (int round = 0; round < 2; round++)
        EXPECT(many_breakpoints(), BREAKPOINTS);
    EXPECT(injected_calls, 2 * BREAKPOINTS);
}

HAZARD(injected_at_any_time)
{
    inject_on(SIGALRM);
    for (long alarms = 0; alarms < ALARMS && !hazard_brief; alarms++) {
        alarm_soon(alarms);
        for (volatile long work = 0; injected_calls == alarms;)
            work = work * 3 + 1;
    }
    churn();
}
