/* Lands an interrupt on every instruction of a stretch of misses, one trial each. It needs -icount
 * shift=6: an instruction then takes longer than a tick, so delays that rise by one tick skip none.
 * The handler evicts what it interrupted, and runs the same functions.
 *
 * Most of a miss is masked, and all interrupts that fall due there arrive at one place. So while
 * the place stays the same, the delay rises in leaps shorter than the way between two loads. */
#include <string.h>

#include "examples/device/board.h"
#include "tests/programs/device/live_state.h"
#include "tests/programs/hazards/hazard.h"

enum { SHORTEST_DELAY_TICKS = 2, LEAP_TICKS = 12, HOP_INSTRUCTIONS = 180, FRAME_PC = 6 };

void on_tick(const uint32_t *frame);

static volatile bool has_fired, is_over, fired_late, evicts_more;
static volatile uint32_t wrong, switches, interrupted_pc;
static uint32_t swept_in[STATE_WORDS], swept_out[STATE_WORDS];

#ifdef SWEEP_FAR
void hop_leaf(void);
void take_over_2k(void);
void take_nearly_4k(void);

/* In a buffer of 4K, this leaves hop linked to its leaf, from further than ARMv6-M can branch. */
static void link_far(void)
{
    take_nearly_4k();
    hop_leaf();
    take_over_2k();
    hop(swept_in, swept_out);
}
#else
#define take_nearly_4k() ((void)0)
#define link_far() ((void)0)
#endif

/* SysTick_Handler, in exceptions.S, passes on its frame. */
void on_tick(const uint32_t *frame)
{
    uint32_t in[STATE_WORDS], out[STATE_WORDS];
    SYSTICK_CONTROL = 0;
    SCB_ICSR = ICSR_CLEAR_SYSTICK;
    fired_late = is_over;
    interrupted_pc = frame[FRAME_PC];
    make_state(in, SYSTICK_RELOAD + 5);
    hop(in, out);
    if (evicts_more)
        evict(0);
    take_nearly_4k();
    wrong += memcmp(in, out, sizeof in) != 0;
    has_fired = true;
}

void PendSV_Handler(void)
{
    switches++;
}

static void take_exception(void)
{
    SCB_ICSR = ICSR_PEND_PENDSV;
    __asm__ volatile("dsb\n isb" ::: "memory");
}

static void run_trial(handler_t *stretch, uint32_t delay_ticks)
{
    link_far();
    has_fired = is_over = false;
    make_state(swept_in, delay_ticks);
    make_state(swept_out, delay_ticks + (stretch != take_exception));
    SYSTICK_RELOAD = delay_ticks;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN;
    stretch();
    is_over = true;
    while (!has_fired) {
    }
    wrong += memcmp(swept_in, swept_out, sizeof swept_in) != 0;
}

/* Returns the number of trials. */
static uint32_t sweep(handler_t *stretch)
{
    uint32_t trials = 0, delay_ticks = SHORTEST_DELAY_TICKS - 1, no_leap_before = 0, last_pc = 0;
    SCB_SHPR3 = 0x00c00000; /* SysTick interrupts PendSV */
    wrong = 0;
    for (bool is_done = false; !is_done; trials++) {
        const bool leaps = delay_ticks >= no_leap_before && trials > 0;
        delay_ticks += leaps ? LEAP_TICKS : 1;
        run_trial(stretch, delay_ticks);
        if (interrupted_pc == last_pc && !fired_late)
            continue;
        last_pc = interrupted_pc;
        if (no_leap_before < delay_ticks + LEAP_TICKS)
            no_leap_before = delay_ticks + LEAP_TICKS;
        /* A gate's last instructions may all show as the place that it leads to, so two leaps are
         * taken back. */
        if (leaps)
            delay_ticks -= 2 * LEAP_TICKS;
        is_done = fired_late && !leaps;
    }
    EXPECT(wrong, 0);
    return trials;
}

static void hop_once(void)
{
    hop(swept_in, swept_out);
}

HAZARD(sweep)
{
    evicts_more = false;
    EXPECT(sweep(hop_once) > HOP_INSTRUCTIONS, true);
}

/* In a buffer that holds it all, the second round links exits and the third takes the links. */
static void hop_thrice(void)
{
    for (int round = 0; round < 3; round++)
        hop(swept_in, swept_out);
}

HAZARD(sweep_hits)
{
    evicts_more = true;
    EXPECT(sweep(hop_thrice) > 3 * HOP_INSTRUCTIONS, true);
}

HAZARD(sweep_exception)
{
    evicts_more = false;
    switches = 0;
    const uint32_t trials = sweep(take_exception);
    EXPECT(switches, trials);
}
