/* main, and the cases of one task: errors, loading ahead, and the stack. */
#include <string.h>
#include <unistd.h>

#include "tests/programs/rtos/rtos.h"

enum { SEMIHOST_WRITE_TEXT = 4, PAINTED_WORDS = 128, PAINT = 0x5a5a5a5a, CONTENDERS = 4 };

volatile uint32_t wrong;

/* So that no analysis sees what is called. */
static uint32_t (*volatile hidden)(uint32_t);

void run_job(uint32_t number, uint32_t x)
{
    if (jobs[number](x) != x + JOB_ADDS * (number + 1))
        wrong++;
}

void run_all_jobs(void)
{
    for (uint32_t i = 0; i < JOB_COUNT; i++)
        run_job(i, i);
}

void report(const char *name, uint32_t value)
{
    char text[] = " 0x00000000\n";
    for (char *at = strchr(text, '\n'); value > 0; value /= 16)
        *--at = "0123456789abcdef"[value % 16];
    semihost(SEMIHOST_WRITE_TEXT, name);
    semihost(SEMIHOST_WRITE_TEXT, text);
}

/* A first load that fails is taken for a wrong store. */
static void load_once(void)
{
    job_leaf(0);
    blocking_reads = polled_reads = 0;
}

static void case_driver(uint32_t number)
{
    /* plancc would keep a function that it saw stored in a variable of the driver. */
    volatile uintptr_t disguised = ~(uintptr_t)job_1;
    driver_callee = (uint32_t(*)(uint32_t)) ~disguised;
    driver_kind = (driver_kind_t)number;
    run_all_jobs();
    report("blocking", blocking_reads);
    report("polled", polled_reads);
}

static void contend(void *argument)
{
    (void)argument;
    run_all_jobs();
}

/* Number 1 has several tasks meet the damage. Number 2 first deletes one in mid-load. In number 3
 * nothing reads right, not even the store's header. */
static void case_damaged(uint32_t number)
{
    if (number < 3)
        load_once();
    SYSTICK_RELOAD = 1000 * TIMER_CYCLES_A_US;
    SYSTICK_VALUE = 0;
    driver_kind = number % 3 ? DRIVER_LOCKED : DRIVER_PLAIN;
    if (number == 2) {
        kernel_lock(&bus);
        const kernel_task_t task = kernel_spawn(contend, NULL);
        kernel_sleep_until(kernel_ticks() + 2);
        kernel_delete(task);
        kernel_unlock(&bus);
    }
    driver_damages = true;
    for (uint32_t i = 0; i < (number == 1 ? CONTENDERS : 1); i++)
        kernel_spawn(contend, NULL);
}

NOINLINE static void call_masked(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
    wrong += hidden(0) != JOB_ADDS;
    __asm__ volatile("cpsie i" ::: "memory");
}

static void case_masked(uint32_t number)
{
    (void)number;
    hidden = job_0;
    call_masked();
    report("blocking", blocking_reads);
    report("polled", polled_reads);
}

NOINLINE static void call_forbidding(void)
{
    fragrt_forbid_misses();
    fragrt_forbid_misses();
    fragrt_allow_misses();
    wrong += hidden(0) != JOB_ADDS;
    fragrt_allow_misses();
}

/* Number 1 loads the function ahead. */
static void case_forbidden(uint32_t number)
{
    hidden = job_switching;
    if (number == 1)
        fragrt_preload(job_switching);
    call_forbidding();
    run_all_jobs();
}

/* The deepest that a miss goes, with an eviction, from either alignment. */
static void case_stack(uint32_t number)
{
    static _Alignas(8) uint32_t stack[PAINTED_WORDS];
    uint32_t most_bytes = 0;
    driver_kind = (driver_kind_t)number;
    for (uint32_t *top = stack + PAINTED_WORDS - 1; top <= stack + PAINTED_WORDS; top++) {
        for (uint32_t i = 1; i < JOB_COUNT; i++) {
            for (uint32_t k = 0; k < PAINTED_WORDS; k++)
                stack[k] = PAINT;
            call_at(top, job_leaf);
            const uint32_t *lowest = stack;
            while (lowest < top && *lowest == PAINT)
                lowest++;
            const uint32_t size_bytes = (uint32_t)(top - lowest) * sizeof *top;
            most_bytes = size_bytes > most_bytes ? size_bytes : most_bytes;
            run_all_jobs();
        }
    }
    report("stack", most_bytes);
}

static void case_none(uint32_t number)
{
    (void)number;
    run_all_jobs();
}

static const struct {
    const char *name;
    case_t *run;
} cases[] = {
    {"none", case_none},           {"driver", case_driver},     {"damaged", case_damaged},
    {"masked", case_masked},       {"stack", case_stack},       {"sweep", case_sweep},
    {"forbidden", case_forbidden}, {"schedule", case_schedule}, {"protected", case_protected}};

static uint32_t chosen, chosen_number;

static void run_case(void *argument)
{
    (void)argument;
    cases[chosen].run(chosen_number);
}

int main(int argc, char **argv)
{
    (void)argc;
    char *digits = strchr(argv[1], ':');
    for (const char *at = digits ? digits + 1 : ""; *at; at++)
        chosen_number = 10 * chosen_number + (uint32_t)(*at - '0');
    if (digits)
        *digits = '\0';
    while (strcmp(cases[chosen].name, argv[1]) != 0)
        if (++chosen == sizeof cases / sizeof *cases)
            _exit(2);
    kernel_set_priority(kernel_spawn(run_case, NULL), KERNEL_PRIORITIES - 2);
    kernel_run_timed(LONGEST_TICK);
    report("wrong", wrong);
    _exit(wrong ? 1 : STATUS_PASSED);
}
