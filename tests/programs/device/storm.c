/* Repeats all other cases under timer interrupts whose handler evicts what it interrupted. */
#include "examples/device/board.h"
#include "tests/programs/device/live_state.h"
#include "tests/programs/hazards/hazard.h"

static volatile uint32_t ticks, sum;

/* The timer starts again at the end, so the main code gets on however long the misses take. */
void SysTick_Handler(void)
{
    SYSTICK_CONTROL = 0;
    SCB_ICSR = ICSR_CLEAR_SYSTICK;
    sum = evict(sum);
    SYSTICK_RELOAD = 2000 + ++ticks * 37 % 6000;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN;
}

/* The same cases with no interrupt. Each of these two runs the other, which then does nothing. */
HAZARD(unhurried)
{
    if (hazard_brief)
        return;
    hazard_brief = true;
    hazard_run_others();
}

HAZARD(storm)
{
    if (hazard_brief)
        return;
    SysTick_Handler();
    hazard_brief = true;
    hazard_run_others();
    SYSTICK_CONTROL = 0;
    SCB_ICSR = ICSR_CLEAR_SYSTICK;
    EXPECT(ticks > 10, true);
    EXPECT(sum, ticks * EVICT_ADDS);
}
