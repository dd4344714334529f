/* Lands an interrupt on every instruction of a few misses, one trial each. It needs -icount
 * shift=6: an instruction then takes longer than a tick, so delays that rise by one tick skip none.
 * The handler evicts what it interrupted, and runs the same functions. */
#include <string.h>

#include "examples/device/board.h"
#include "tests/programs/device/live_state.h"
#include "tests/programs/hazards/hazard.h"

enum { SHORTEST_DELAY_TICKS = 2 };

static volatile bool has_fired, is_over, fired_late;
static volatile uint32_t wrong;

static void check_hop(uint32_t seed, bool is_swept)
{
    uint32_t in[STATE_WORDS], out[STATE_WORDS];
    make_state(in, seed);
    if (is_swept)
        SYSTICK_CONTROL = SYSTICK_RUN;
    hop(in, out);
    if (is_swept)
        is_over = true;
    if (memcmp(in, out, sizeof in) != 0)
        wrong++;
}

void SysTick_Handler(void)
{
    SYSTICK_CONTROL = 0;
    SCB_ICSR = ICSR_CLEAR_SYSTICK;
    fired_late = is_over;
    check_hop(SYSTICK_RELOAD + 5, false);
    has_fired = true;
}

HAZARD(sweep)
{
    uint32_t delay = SHORTEST_DELAY_TICKS;
    for (fired_late = false; !fired_late; delay++) {
        has_fired = is_over = false;
        SYSTICK_RELOAD = delay;
        SYSTICK_VALUE = 0;
        check_hop(delay, true);
        while (!has_fired) {
        }
    }
    EXPECT(wrong, 0);
    EXPECT(delay > 180, true); /* hop has more instructions than that */
}
