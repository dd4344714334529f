/* Runs a random program on either target, and prints its hash. With the argument `storm`, a timer
 * keeps interrupting it with a handler that is larger than the smallest buffers. */
#include "harness.h"

#include <setjmp.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { STATUS_FINISHED = 42, STATUS_BAD_TICK = 43, SORTED_COUNT = 5, HASH_DIGITS = 8 };

/* A tick may cost several loads, so a storm with no end could starve the program. */
enum { MOST_TICKS = 300 };

uint32_t soak_hash;

static soak_function_t *volatile pending, *sort_key;
static volatile uint32_t passed, ticks;
static jmp_buf *volatile catcher;

static void start_timer(void);

#define FOUR_TIMES(step) step step step step

static void on_tick(void)
{
    volatile uint32_t sum = ticks;
    FOUR_TIMES(FOUR_TIMES(FOUR_TIMES(sum += 3;)))
    if (sum != ticks + 3 * 64)
        _exit(STATUS_BAD_TICK);
    if (++ticks < MOST_TICKS)
        start_timer();
}

static void on_request(void)
{
    passed = pending(passed, 1);
}

#ifdef __linux__
#include <signal.h>
#include <sys/time.h>

enum { HANDLERS_MAY_THROW = true };

static void on_signal(int number)
{
    if (number == SIGALRM)
        on_tick();
    else
        on_request();
}

static void install_handlers(void)
{
    const struct sigaction request = {.sa_handler = on_signal, .sa_flags = SA_NODEFER};
    const struct sigaction tick = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &request, NULL);
    sigaction(SIGALRM, &tick, NULL);
}

static void start_timer(void)
{
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 20 + ticks}, NULL);
}

static void request_interrupt(void)
{
    raise(SIGUSR1);
}
#elif defined(__riscv)
#include "examples/device/riscv_board.h"

enum { HANDLERS_MAY_THROW = false, CAUSE_SOFTWARE = 3, CAUSE_TIMER = 7, STATUS_FAULT = 70 };

#ifdef SOAK_MTVEC
extern const char trap_table[];
#else
#define SOAK_MTVEC soak_trap
#endif

#ifndef SOAK_NESTS
#define SOAK_NESTS true
#endif

void soak_trap(void);

__attribute__((noinline)) static void serve_request(void)
{
    on_request();
}

/* The timer may interrupt a request. */
__attribute__((interrupt("machine"), aligned(4), used)) void soak_trap(void)
{
    const uint32_t cause = CSR_READ(mcause) ^ 1U << 31;
    const uint32_t pc = CSR_READ(mepc);
    const uint32_t status = CSR_READ(mstatus);
    if (cause == CAUSE_TIMER) {
        TIMER_COMPARE[1] = UINT32_MAX;
        on_tick();
    } else if (cause == CAUSE_SOFTWARE) {
        SOFTWARE_INTERRUPT = 0;
        if (SOAK_NESTS)
            CSR_SET(mstatus, INTERRUPTS_ON);
        serve_request();
    } else {
        _exit(STATUS_FAULT);
    }
    CSR_WRITE(mstatus, status);
    CSR_WRITE(mepc, pc);
}

static void install_handlers(void)
{
    TIMER_COMPARE[1] = UINT32_MAX;
    CSR_WRITE(mtvec, SOAK_MTVEC);
    CSR_SET(mie, TIMER_ENABLE | SOFTWARE_ENABLE);
    CSR_SET(mstatus, INTERRUPTS_ON);
}

static void start_timer(void)
{
    timer_ring_in(800 + ticks * 27);
}

static void request_interrupt(void)
{
    SOFTWARE_INTERRUPT = 1;
    CSR_SET(mstatus, INTERRUPTS_ON); /* an interrupt that is pending is taken by the end of this */
}
#else
#include "examples/device/board.h"

enum { HANDLERS_MAY_THROW = false, LOW_PRIORITY = 0x80 };

void SysTick_Handler(void)
{
    SYSTICK_CONTROL = 0;
    SCB_ICSR = ICSR_CLEAR_SYSTICK;
    on_tick();
}

void IRQ0_Handler(void)
{
    on_request();
}

static void install_handlers(void)
{
    NVIC_PRIORITIES = LOW_PRIORITY;
    NVIC_ENABLE = 1;
}

static void start_timer(void)
{
    SYSTICK_RELOAD = 2000 + ticks * 67;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN;
}

static void request_interrupt(void)
{
    NVIC_PEND = 1;
    __asm__ volatile("dsb\n isb" ::: "memory");
}
#endif

void soak_mix(uint64_t value)
{
    soak_hash = (soak_hash << 5 | soak_hash >> 27) * 0x9e3779b1U + (uint32_t)value;
    soak_hash ^= (uint32_t)(value >> 32) * 3;
}

void soak_finish(void)
{
    char line[HASH_DIGITS + 1] = {[HASH_DIGITS] = '\n'};
    for (int i = 0; i < HASH_DIGITS; i++)
        line[i] = "0123456789abcdef"[soak_hash >> 4 * i & 15];
    _exit(write(STDOUT_FILENO, line, sizeof line) == sizeof line ? STATUS_FINISHED : EXIT_FAILURE);
}

uint32_t soak_interrupt(soak_function_t *function, uint32_t argument)
{
    if (pending)
        return function(argument, 0);
    jmp_buf *const outer = catcher;
    catcher = HANDLERS_MAY_THROW ? outer : NULL;
    pending = function;
    passed = argument;
    request_interrupt();
    pending = NULL;
    catcher = outer;
    return passed;
}

uint32_t soak_try(soak_function_t *function, uint32_t argument)
{
    jmp_buf here;
    jmp_buf *const outer = catcher;
    soak_function_t *const was_pending = pending;
    catcher = &here;
    if (setjmp(here) == 0)
        passed = function(argument, 2);
    catcher = outer;
    pending = was_pending;
    return passed;
}

void soak_throw(uint32_t value)
{
    passed = value;
    if (catcher)
        longjmp(*catcher, 1);
}

static int by_key(const void *a, const void *b)
{
    const uint32_t first = sort_key(*(const uint32_t *)a, 3);
    const uint32_t second = sort_key(*(const uint32_t *)b, 3);
    return (first > second) - (first < second);
}

uint32_t soak_sort(soak_function_t *key, uint32_t argument)
{
    uint32_t values[SORTED_COUNT];
    for (int i = 0; i < SORTED_COUNT; i++)
        values[i] = argument = argument * 69069 + 1;
    sort_key = key;
    qsort(values, SORTED_COUNT, sizeof *values, by_key);
    return values[0] - values[SORTED_COUNT - 1];
}

int main(int argc, char **argv)
{
    install_handlers();
    if (argc > 1 && strcmp(argv[1], "storm") == 0)
        start_timer();
    soak_mix((uint64_t)soak_main());
    soak_finish();
}
