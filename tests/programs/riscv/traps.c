/* Interrupts that come at every instruction of paged code, of the gates and of a miss, and whose
 * handlers evict the code that they interrupt. Run it with -icount shift=7, so that each
 * instruction takes more than a tick of the timer. */
#include <fragrt.h>
#include <stdio.h>

#include "examples/device/riscv_board.h"
#include "hazard.h"

enum { MEPC, RA, MSTATUS, A0 = 10, A1, FRAME_WORDS = 32 };
enum { CAUSE_LOAD_FAULT = 5, VECTORED = 1, TASK_COUNT = 3, STACK_WORDS = 512 };

/* Enough for all of `work` to go by, with its misses. */
#ifndef SWEPT_TICKS
#define SWEPT_TICKS 700
#endif

/* A task must get through a round of misses before it is deleted. */
#ifndef LEAST_SLICE_TICKS
#define LEAST_SLICE_TICKS 2000
#endif

typedef void entry_t(void);
entry_t switching_entry, plain_entry, swapping_entry, vector_table;
long live_registers(long value);
long load_from_nowhere(long value), load_from(long value, const long *address);
void spin_without_stack(volatile uint32_t *flag);
uint32_t *on_trap(uint32_t *frame);

/* No analysis can follow this, so what it leads to may be paged. */
static volatile uintptr_t hidden_action;
static volatile uint32_t traps, longest_wait;
static const long *volatile mended_address; /* with which a load that failed is tried again */

uint32_t *on_trap(uint32_t *frame)
{
    const uint32_t wait = TIMER_NOW[0] - TIMER_COMPARE[0];
    const uint32_t cause = CSR_READ(mcause);
    if (cause == CAUSE_LOAD_FAULT && mended_address) {
        frame[A1] = (uintptr_t)mended_address;
        return ((uint32_t * (*)(uint32_t *)) ~hidden_action)(frame);
    }
    if (cause == CAUSE_LOAD_FAULT) {
        frame[MEPC] += (*(const uint16_t *)frame[MEPC] & 3) == 3 ? 4 : 2;
        frame[A0] *= 10;
        return ((uint32_t * (*)(uint32_t *)) ~hidden_action)(frame);
    }
    if (cause == CAUSE_ECALL)
        frame[MEPC] += 4;
    else if (cause % 16 == 7)
        TIMER_COMPARE[1] = UINT32_MAX;
    else
        SOFTWARE_INTERRUPT = 0;
    longest_wait = cause % 16 == 7 && wait > longest_wait ? wait : longest_wait;
    traps++;
    return ((uint32_t * (*)(uint32_t *)) ~hidden_action)(frame);
}

/* The address goes through a parameter, where no analysis sees it reach mtvec. */
NOINLINE static void install(entry_t *entry, uint32_t mode, uint32_t *(*action)(uint32_t *))
{
    hidden_action = ~(uintptr_t)action;
    TIMER_COMPARE[1] = UINT32_MAX;
    CSR_WRITE(mtvec, (uintptr_t)opaque((long)entry) | mode);
    CSR_SET(mie, TIMER_ENABLE | SOFTWARE_ENABLE);
    CSR_SET(mstatus, INTERRUPTS_ON);
}

NOINLINE static long twice(long value)
{
    return 2 * value;
}

NOINLINE static long work(long value)
{
    static long (*volatile pointer)(long) = twice;
    return pointer(live_registers(value)) + twice(value);
}

static uint32_t *evict(uint32_t *frame)
{
    opaque(work(1));
    return frame;
}

static void sweep(uint32_t step)
{
    const long expected = work(3);
    for (uint32_t ticks = 1; ticks < SWEPT_TICKS; ticks += step) {
        const uint32_t before = traps;
        timer_ring_in(ticks);
        do {
            const long result = work(3);
            if (result != expected)
                EXPECT(result, expected);
        } while (traps == before);
    }
    EXPECT(work(3), expected);
    CSR_CLEAR(mstatus, INTERRUPTS_ON);
}

HAZARD(direct)
{
    install(plain_entry, 0, evict);
    sweep(1);
}

HAZARD(vectored)
{
    install(vector_table, VECTORED, evict);
    sweep(7);
}

HAZARD(own_stack)
{
    static _Alignas(16) uint32_t stack[STACK_WORDS];
    CSR_WRITE(mscratch, stack + STACK_WORDS);
    install(swapping_entry, 0, evict);
    traps = 0;
    timer_ring_in(200);
    spin_without_stack(&traps);
    sweep(7);
}

/* The timer's handler runs paged code with interrupts on, and is itself interrupted there. */
static uint32_t *nest(uint32_t *frame)
{
    if (!frame)
        return evict(frame);
    CSR_SET(mstatus, INTERRUPTS_ON);
    const long before = work(5);
    SOFTWARE_INTERRUPT = 1;
    const long after = work(5);
    CSR_CLEAR(mstatus, INTERRUPTS_ON);
    if (before != after)
        EXPECT(after, before);
    return frame;
}

HAZARD(nested)
{
    install(vector_table, VECTORED, nest);
    sweep(23);
}

static uint32_t *do_nothing(uint32_t *frame)
{
    return frame;
}

static uint32_t *evict_all(uint32_t *frame)
{
    churn();
    return evict(frame);
}

HAZARD(exception)
{
    static const long word = 6;
    install(switching_entry, 0, evict_all);
    EXPECT(load_from_nowhere(3), 41);
    EXPECT(load_from(4, NULL), 51);
    mended_address = &word;
    EXPECT(load_from(4, NULL), 7);
    mended_address = NULL;
    CSR_CLEAR(mstatus, INTERRUPTS_ON);
}

static _Alignas(16) uint32_t stacks[TASK_COUNT][STACK_WORDS];
static uint32_t *frames[TASK_COUNT];
static uint32_t current, switches;
static volatile uint32_t rounds, wrong_rounds, tasks_fault;

static void task(long value)
{
    for (const long expected = work(value);; rounds++)
        wrong_rounds +=
            work(value) != expected ||
            (tasks_fault && (value % 2 ? load_from(3, NULL) : load_from_nowhere(3)) != 41);
}

/* Whatever that task was doing is forgotten, and its stack is used again. */
static void start_afresh(uint32_t index)
{
    for (uint32_t i = 0; i < STACK_WORDS; i++)
        ((volatile uint32_t *)stacks[index])[i] = 0xdeadbeef;
    uint32_t *frame = frames[index] = stacks[index] + STACK_WORDS - FRAME_WORDS;
    frame[MEPC] = (uintptr_t)task;
    frame[MSTATUS] = (CSR_READ(mstatus) & ~(uint32_t)INTERRUPTS_ON) | RETURN_WITH_INTERRUPTS;
    frame[A0] = index;
}

static uint32_t *switch_tasks(uint32_t *frame)
{
    frames[current] = frame;
    current = (current + 1) % TASK_COUNT;
    if (++switches % 31 == 0 && current != 0)
        start_afresh(current);
    timer_ring_in(LEAST_SLICE_TICKS + switches * 937 % 9000);
    return frames[current];
}

static void schedule(void)
{
    switches = rounds = 0;
    for (uint32_t i = 1; i < TASK_COUNT; i++)
        start_afresh(i);
    install(switching_entry, 0, switch_tasks);
    timer_ring_in(100);
    for (const long expected = work(9); switches < 200 || rounds < 5;)
        wrong_rounds += work(9) != expected;
    CSR_CLEAR(mstatus, INTERRUPTS_ON);
    EXPECT(wrong_rounds, 0);
}

HAZARD(scheduler)
{
    schedule();
}

/* Tasks are switched out, and deleted, in the middle of their exceptions. */
HAZARD(faulting_tasks)
{
    tasks_fault = 1;
    schedule();
    tasks_fault = 0;
}

/* Prints the longest that the timer's handler had to wait, in ticks. */
#ifdef WITH_LATENCY
HAZARD(latency)
{
    install(switching_entry, 0, do_nothing);
    sweep(1);
    printf("waited %u\n", (unsigned)longest_wait);
}
#endif

#ifdef WITH_DRIVER
FRAGRT_RAM_BLOCKING(512);

/* A driver may use any register that a caller saves. */
static int read_words(uint32_t address, void *to, uint32_t size_bytes)
{
    for (uint32_t i = 0; i < size_bytes / 4; i++)
        ((uint32_t *)to)[i] = ((const volatile uint32_t *)address)[i];
    __asm__ volatile(".irp r, t0, t1, t2, a1, a2, a3, a4, a5\n li \\r, -1\n.endr" ::
                         : "t0", "t1", "t2", "a1", "a2", "a3", "a4", "a5");
#ifndef __riscv_32e
    __asm__ volatile(".irp r, a6, a7, t3, t4, t5, t6\n li \\r, -1\n.endr" ::
                         : "a6", "a7", "t3", "t4", "t5", "t6");
    if ((uintptr_t)__builtin_frame_address(0) % 16 != 0)
        return -1;
#endif
#ifdef __riscv_flen
    __asm__ volatile(".irp r, ft0, ft1, fa0, fa1, fa2, fa3, fa4, fa5\n fmv.w.x \\r, zero\n.endr" ::
                         : "ft0", "ft1", "fa0", "fa1", "fa2", "fa3", "fa4", "fa5");
#endif
    return 0;
}

int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    return CSR_READ(mstatus) & INTERRUPTS_ON ? -1 : read_words(address, to, size_bytes);
}

int fragrt_read_blocking(uint32_t address, void *to, uint32_t size_bytes)
{
    return CSR_READ(mstatus) & INTERRUPTS_ON ? read_words(address, to, size_bytes) : -1;
}

NOINLINE static float weigh(float a, float b, float c)
{
    return a + 2 * b + 4 * c;
}

HAZARD(floats_past_the_driver)
{
    churn();
    EXPECT(weigh((float)opaque(1), (float)opaque(2), (float)opaque(3)), 17);
}
#endif
