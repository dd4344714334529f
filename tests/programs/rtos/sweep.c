/* Lands an interrupt on every instruction of a stretch, one trial each: a miss, a gate that hits,
 * and two switches of tasks from paged code, with their hooks and resumes. It needs -icount
 * shift=10, at which delays that rise by a microsecond skip no instruction. The number says what
 * then empties the buffer. It reports the least and the most that the handler was late. */
#include "tests/programs/rtos/rtos.h"

enum { BY_TASK, BY_HANDLER, BY_UNHOOKED_HANDLER, INSTRUCTION_NS = 1024, FIRST_INTERRUPT = 16 };

enum { EVICTING_JOBS = __ARM_ARCH_ISA_THUMB == 2 ? 2 : 3 };

static void (*volatile on_timer)(void);
static volatile bool has_fired, is_wanted, is_over;
static volatile uint32_t least_cycles = UINT32_MAX, most_cycles;

/* Calls through a pointer, so it is hooked. */
void Timer_Handler(void)
{
    const uint32_t cycles = timer_stop();
    least_cycles = cycles < least_cycles ? cycles : least_cycles;
    most_cycles = cycles > most_cycles ? cycles : most_cycles;
    on_timer();
}

static void evict(void)
{
    for (uint32_t i = 1; i <= EVICTING_JOBS; i++)
        run_job(i, SYSTICK_VALUE);
    has_fired = true;
}

static void wake_rival(void)
{
    kernel_signal(&is_wanted);
}

static void rival(void *argument)
{
    (void)argument;
    for (kernel_wait(&is_wanted); !is_over; kernel_wait(&is_wanted))
        evict();
}

/* No table in flash lists it, and it is installed by way of a variable, which plancc cannot follow.
 */
static void unhooked_handler(void)
{
    timer_stop();
    evict();
}

static void install_unhooked_handler(void)
{
    static _Alignas(256) handler_t *vectors[BOARD_VECTORS];
    static handler_t *volatile chosen = unhooked_handler;
    handler_t *const *volatile old = (handler_t *const *)SCB_VTOR;
    for (uint32_t i = 0; i < BOARD_VECTORS; i++)
        vectors[i] = old[i];
    vectors[FIRST_INTERRUPT + TIMER_IRQ] = chosen;
    SCB_VTOR = (uint32_t)vectors;
}

static uint32_t in_instructions(uint32_t cycles)
{
    return (cycles * 1000 / TIMER_CYCLES_A_US + INSTRUCTION_NS / 2) / INSTRUCTION_NS;
}

/* The case's own task is the one that is swept. */
void case_sweep(uint32_t number)
{
    kernel_set_priority(kernel_spawn(rival, NULL), KERNEL_PRIORITIES - 1);
    /* By way of a variable, or plancc would keep the jobs for the handler's sake. */
    static void (*volatile evictor)(void) = evict;
    on_timer = number == BY_TASK ? wake_rival : evictor;
    if (number == BY_UNHOOKED_HANDLER)
        install_unhooked_handler();
    kernel_yield();
    evict();
    SYSTICK_CONTROL = 0;
    uint32_t trials = 0, trials_with_misses = 0;
    for (bool is_past = false; !is_past;) {
        const uint32_t misses = fragrt_stats->misses;
        has_fired = false;
        timer_start(++trials * TIMER_CYCLES_A_US);
        wrong += job_switching(trials) != trials + JOB_ADDS;
        wrong += job_switching(1) != 1 + JOB_ADDS;
        is_past = !has_fired;
        trials_with_misses += fragrt_stats->misses != misses;
        while (!has_fired) {
        }
        evict();
    }
    is_over = true;
    wake_rival();
    report("trials", trials);
    report("missing", trials_with_misses);
    report("least_late", number == BY_UNHOOKED_HANDLER ? 0 : in_instructions(least_cycles));
    report("most_late", in_instructions(most_cycles));
}
