/* Each task has its own stack, on which a first exception frame is made by hand. The caller of
 * kernel_run is task 0, and stays on the main stack. kernel_switch.S saves the registers. */
#include "examples/device/kernel.h"

#include <stdbool.h>

#include "examples/device/board.h"

enum { STACK_WORDS = 1024, XPSR_THUMB = 1 << 24 };

/* What kernel_switch.S pushes, then what the processor does. */
typedef struct {
    uint32_t exception_return, r4_to_r11[8];
    uint32_t r0, r1, r2, r3, r12, lr, pc, xpsr;
} frame_t;

typedef enum { SERVICE_YIELD, SERVICE_EXIT } service_t;

frame_t *kernel_next(frame_t *saved);
void kernel_serve(service_t service);
void kernel_call(service_t service);

static _Alignas(8) uint32_t stacks[KERNEL_MAX_TASKS][STACK_WORDS];
static frame_t *frames[1 + KERNEL_MAX_TASKS];
static bool is_ready[1 + KERNEL_MAX_TASKS];
static uint32_t task_count, current;
static volatile uint32_t preemptions;

static void end_task(void)
{
    for (;;)
        kernel_call(SERVICE_EXIT);
}

void kernel_spawn(void (*entry)(void *), void *argument)
{
    frame_t *frame = (frame_t *)(stacks[task_count++] + STACK_WORDS) - 1;
    *frame = (frame_t){.exception_return = 0xfffffffd,
                       .r0 = (uintptr_t)argument,
                       .lr = (uintptr_t)end_task,
                       .pc = (uintptr_t)entry & ~1U,
                       .xpsr = XPSR_THUMB};
    frames[task_count] = frame;
    is_ready[task_count] = true;
}

frame_t *kernel_next(frame_t *saved)
{
    frames[current] = saved;
    for (uint32_t tried = 0; tried < task_count; tried++) {
        current = current % task_count + 1;
        if (is_ready[current]) {
            SYSTICK_VALUE = 0; /* a whole slice, however long the switch took */
            SCB_ICSR = ICSR_CLEAR_SYSTICK;
            return frames[current];
        }
    }
    SYSTICK_CONTROL = 0;
    current = 0;
    return frames[0];
}

void kernel_serve(service_t service)
{
    if (service == SERVICE_EXIT)
        is_ready[current] = false;
    SCB_ICSR = ICSR_PEND_PENDSV;
}

void SysTick_Handler(void)
{
    preemptions++;
    SCB_ICSR = ICSR_PEND_PENDSV;
}

void kernel_yield(void)
{
    kernel_call(SERVICE_YIELD);
}

uint32_t kernel_run(uint32_t slice_cycles)
{
    SCB_SHPR3 = 0x80c00000; /* PendSV is the least urgent, then SysTick */
    SYSTICK_RELOAD = slice_cycles - 1;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN;
    kernel_yield();
    task_count = 0;
    return preemptions;
}
