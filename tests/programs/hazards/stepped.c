/* A signal after each instruction of the quick ways through the runtime (stepped.S). */
#include "hazard.h"
#include "signal_tools.h"

#include <string.h>
#include <ucontext.h>

enum { WAY_SUM = 4321, TRAP_FLAG = 0x100, OP_JUMP = 0xe9, WARMING_RUNS = 12 };

typedef long Way(int steps);
Way way_switch, way_deep_switch, way_calls, way_branches, way_library;
long next_number(void);
void wait_here(void);

Handler count_down, after_steps;
volatile long steps_to_go;
static bool puts_aside;
static gregset_t aside;

void after_steps(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info;
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    registers[REG_EFL] &= ~TRAP_FLAG;
    churn();
    /* The runtime does not see this handler start, so it cannot move it on from a door's hop. */
    if (puts_aside && *(const uint8_t *)registers[REG_RIP] != OP_JUMP) {
        memcpy(aside, registers, sizeof aside);
        registers[REG_RIP] = (greg_t)wait_here;
    }
}

/* This resumes by the address that the other handler saw. */
static void take_up(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info;
    memcpy(((ucontext_t *)context)->uc_mcontext.gregs, aside, sizeof aside);
}

static void step_through(Way *way, long most_steps, long library_calls)
{
    for (long steps = 1; steps <= most_steps; steps++) {
        for (int i = 0; i < WARMING_RUNS; i++)
            way(0);
        const long before = next_number();
        steps_to_go = steps;
        const long sum = way(1);
        while (steps_to_go > 0)
            continue;
        EXPECT(sum, WAY_SUM);
        EXPECT(next_number() - before, library_calls + 1);
    }
}

HAZARD(quick_ways_at_each_step)
{
    handle(SIGTRAP, count_down, 0);
    handle(SIGILL, take_up, 0);
    for (int round = 0; round < 2 && !hazard_brief; round++) {
        puts_aside = round == 1;
        step_through(way_switch, 50, 0);
        step_through(way_deep_switch, 60, 0);
        step_through(way_calls, 80, 0);
        step_through(way_branches, 30, 0);
        step_through(way_library, 190, 3);
    }
}
