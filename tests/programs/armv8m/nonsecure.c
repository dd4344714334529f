/* A non-secure image under monitor.c. Its handler evicts what a secure handler has interrupted. */
#include "tests/programs/armv8m/states.h"
#include "tests/programs/device/live_state.h"
#include "tests/programs/hazards/hazard.h"

static volatile uint32_t runs, sum;

void IRQ0_Handler(void)
{
    runs++;
    sum = evict(sum);
}

static uint32_t called_back(uint32_t x)
{
    churn();
    return x * 3;
}

HAZARD(gateways)
{
    EXPECT(gate_apply(evict, 1), 1 + EVICT_ADDS + GATE_ADDS);
    EXPECT(gate_apply(called_back, 5), 15 + GATE_ADDS);
}

HAZARD(interrupted)
{
    if (hazard_brief)
        return;
    hazard_brief = true;
    NVIC_ENABLE = 1;
    gate_signal(SYSTICK_RUN);
    hazard_run_others();
    run_on_process_stack(hazard_run_others);
    EXPECT(gate_signal(0) > 20, true);
    EXPECT(runs > 10, true);
    EXPECT(sum, runs * EVICT_ADDS);
}
