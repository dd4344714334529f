/* A secure image that visitor.c interrupts. Its own handler then follows that one at once, and
 * finds more registers below the frame. Both evict what was interrupted. */
#include "tests/programs/armv8m/states.h"
#include "tests/programs/device/live_state.h"
#include "tests/programs/hazards/hazard.h"

typedef __attribute__((cmse_nonsecure_call)) uint32_t open_step_t(uint32_t);

static volatile uint32_t visits, switches, wrong, sum;
static volatile bool is_over;

__attribute__((cmse_nonsecure_entry)) uint32_t gate_apply(uint32_t (*step)(uint32_t), uint32_t x)
{
    return ((open_step_t *)((uintptr_t)step & ~1U))(x) + GATE_ADDS;
}

__attribute__((cmse_nonsecure_entry)) uint32_t gate_signal(uint32_t value)
{
    wrong += value != 8 + GATE_ADDS;
    if (++visits % 3 == 0)
        wrong += evict(0) != EVICT_ADDS;
    SCB_ICSR = ICSR_PEND_PENDSV;
    return visits;
}

void PendSV_Handler(void)
{
    sum = evict(sum);
    switches++;
    NVIC_PEND = !is_over;
}

HAZARD(interrupted)
{
    if (hazard_brief)
        return;
    hazard_brief = true;
    open_states();
    NVIC_ENABLE = 1;
    SCB_SHPR3 = 0x00c00000;
    SCB_ICSR = ICSR_PEND_PENDSV;
    hazard_run_others();
    run_on_process_stack(hazard_run_others);
    is_over = true;
    for (uint32_t i = 0; i < 3000; i++) /* the last tick */
        opaque(0);
    EXPECT(visits > 20, true);
    EXPECT(wrong, 0);
    EXPECT(sum, switches * EVICT_ADDS);
}
