/* As much of kernel.h as scheduler.c uses, for RV32: round robin on the machine timer, and services
 * by ecall. The caller of kernel_run is task 0. riscv_switch.S saves the registers. */
#include <stdbool.h>
#include <unistd.h>

#include "examples/device/board.h"
#include "examples/device/kernel.h"
#include "examples/device/riscv_board.h"

enum { STACK_WORDS = 1024, CYCLES_A_TICK = 2, ECALL_BYTES = 4 };
enum { RA = 1, A0 = 10 };

/* Each register is at its number, but mepc is in place of x0 and mstatus in place of sp. */
typedef struct {
    uint32_t words[32];
} frame_t;
enum { MEPC, MSTATUS = 2 };

typedef enum { SERVICE_YIELD, SERVICE_EXIT } service_t;

frame_t *kernel_trap(frame_t *saved);
void kernel_trap_entry(void);
void kernel_call(service_t service);

static _Alignas(16) uint32_t stacks[KERNEL_MAX_TASKS][STACK_WORDS];
static frame_t *frames[1 + KERNEL_MAX_TASKS];
static bool is_ready[1 + KERNEL_MAX_TASKS];
static uint32_t task_count, current, slice_ticks;
static volatile uint32_t preemptions;

static void end_task(void)
{
    for (;;)
        kernel_call(SERVICE_EXIT);
}

kernel_task_t kernel_spawn(void (*entry)(void *), void *argument)
{
    frame_t *frame = (frame_t *)(stacks[task_count++] + STACK_WORDS) - 1;
    *frame = (frame_t){{[MEPC] = (uintptr_t)entry,
                        [RA] = (uintptr_t)end_task,
                        [MSTATUS] = RETURN_WITH_INTERRUPTS,
                        [A0] = (uintptr_t)argument}};
    frames[task_count] = frame;
    is_ready[task_count] = true;
    return task_count;
}

static frame_t *next_task(void)
{
    for (uint32_t tried = 0; tried < task_count; tried++) {
        current = current % task_count + 1;
        if (is_ready[current]) {
            timer_ring_in(slice_ticks);
            return frames[current];
        }
    }
    CSR_CLEAR(mie, TIMER_ENABLE);
    current = 0;
    return frames[0];
}

frame_t *kernel_trap(frame_t *saved)
{
    const uint32_t cause = CSR_READ(mcause);
    frames[current] = saved;
    if (cause == CAUSE_ECALL) {
        saved->words[MEPC] += ECALL_BYTES;
        is_ready[current] &= saved->words[A0] != SERVICE_EXIT;
    } else if ((int32_t)cause < 0) {
        preemptions++;
    } else {
        _exit(BOARD_STATUS_FAULT);
    }
    return next_task();
}

void kernel_yield(void)
{
    kernel_call(SERVICE_YIELD);
}

uint32_t kernel_run(uint32_t slice_cycles)
{
    slice_ticks = slice_cycles / CYCLES_A_TICK + 1;
    CSR_WRITE(mtvec, kernel_trap_entry);
    CSR_SET(mie, TIMER_ENABLE);
    kernel_yield();
    task_count = 0;
    return preemptions;
}
