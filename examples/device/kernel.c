/* Each task has its own stack, on which a first exception frame is made by hand. The caller of
 * kernel_run is task 0, stays on the main stack, and idles when no other can run. kernel_switch.S
 * saves the registers. A task says what it waits for, and each switch looks at all of them, so
 * there are no lists to guard. */
#include "examples/device/kernel.h"

#include "examples/device/board.h"

enum { STACK_WORDS = 1024, XPSR_THUMB = 1 << 24, CONTROL_UNPRIVILEGED = 1 };

/* What kernel_switch.S pushes, then what the processor does. */
typedef struct {
    uint32_t exception_return, r4_to_r11[8];
    uint32_t r0, r1, r2, r3, r12, lr, pc, xpsr;
} frame_t;

typedef struct {
    frame_t *frame;
    const kernel_mutex_t *mutex;
    const volatile bool *flag;
    uint32_t wake_tick;
    uint8_t priority, control;
    bool is_alive, is_suspended, is_sleeping;
} task_t;

typedef enum { SERVICE_YIELD, SERVICE_EXIT } service_t;

frame_t *kernel_next(frame_t *saved);
void kernel_serve(service_t service);
void kernel_call(service_t service);

static _Alignas(8) uint32_t stacks[KERNEL_MAX_TASKS][STACK_WORDS];
static volatile task_t tasks[1 + KERNEL_MAX_TASKS];
static volatile kernel_task_t task_count, current;
static kernel_task_t turns[KERNEL_PRIORITIES]; /* at each priority, whose turn was last */
static volatile uint32_t ticks;
static bool keeps_time;

static void end_task(void)
{
    for (;;)
        kernel_call(SERVICE_EXIT);
}

kernel_task_t kernel_spawn(void (*entry)(void *), void *argument)
{
    kernel_task_t task = 1;
    while (tasks[task].is_alive)
        task++;
    frame_t *frame = (frame_t *)(stacks[task - 1] + STACK_WORDS) - 1;
    *frame = (frame_t){.exception_return = 0xfffffffd,
                       .r0 = (uintptr_t)argument,
                       .lr = (uintptr_t)end_task,
                       .pc = (uintptr_t)entry & ~1U,
                       .xpsr = XPSR_THUMB};
    tasks[task] = (task_t){.frame = frame};
    tasks[task].is_alive = true;
    task_count = task > task_count ? task : task_count;
    return task;
}

void kernel_set_priority(kernel_task_t task, uint8_t priority)
{
    tasks[task].priority = priority;
}

/* The task itself, or the owner of the mutex that it waits for; or 0 if that cannot run. */
static kernel_task_t runner_for(kernel_task_t number)
{
    for (uint32_t depth = 0; depth < KERNEL_MAX_TASKS; depth++) {
        const volatile task_t *task = &tasks[number];
        if (!task->is_alive || task->is_suspended || (task->flag && !*task->flag) ||
            (task->is_sleeping && (int32_t)(ticks - task->wake_tick) < 0))
            return 0;
        const kernel_task_t owner = task->mutex ? task->mutex->owner : 0;
        if (owner == 0)
            return number;
        number = owner;
    }
    return 0;
}

static kernel_task_t choose(void)
{
    kernel_task_t best = 0, runner = 0;
    for (kernel_task_t task = 1; task <= task_count; task++) {
        const uint8_t priority = tasks[task].priority;
        const bool is_better =
            best == 0 || priority > tasks[best].priority ||
            (priority == tasks[best].priority && best <= turns[priority] && task > turns[priority]);
        const kernel_task_t candidate = is_better ? runner_for(task) : 0;
        best = candidate ? task : best;
        runner = candidate ? candidate : runner;
    }
    turns[tasks[best].priority] = best ? best : turns[0];
    return runner;
}

/* Privilege belongs to each task. */
frame_t *kernel_next(frame_t *saved)
{
    uint32_t control;
    __asm__ volatile("mrs %0, control" : "=r"(control));
    tasks[current].frame = saved;
    tasks[current].control = control & CONTROL_UNPRIVILEGED;
    current = choose();
    control = (control & ~(uint32_t)CONTROL_UNPRIVILEGED) | tasks[current].control;
    __asm__ volatile("msr control, %0" ::"r"(control));
    if (!keeps_time) {
        SYSTICK_VALUE = 0; /* a whole slice, however long the switch took */
        SCB_ICSR = ICSR_CLEAR_SYSTICK;
    }
    return tasks[current].frame;
}

void kernel_serve(service_t service)
{
    if (service == SERVICE_EXIT)
        tasks[current].is_alive = false;
    SCB_ICSR = ICSR_PEND_PENDSV;
}

void SysTick_Handler(void)
{
    ticks++;
    SCB_ICSR = ICSR_PEND_PENDSV;
}

kernel_task_t kernel_self(void)
{
    return current;
}

uint32_t kernel_ticks(void)
{
    return ticks;
}

void kernel_yield(void)
{
    kernel_call(SERVICE_YIELD);
}

void kernel_sleep_until(uint32_t tick)
{
    tasks[current].wake_tick = tick;
    tasks[current].is_sleeping = true;
    kernel_yield();
    tasks[current].is_sleeping = false;
}

void kernel_lock(kernel_mutex_t *mutex)
{
    const kernel_task_t self = current;
    for (;;) {
        __asm__ volatile("cpsid i" ::: "memory");
        const bool is_free = mutex->owner == 0;
        if (is_free)
            mutex->owner = self;
        tasks[self].mutex = is_free ? NULL : mutex;
        __asm__ volatile("cpsie i" ::: "memory");
        if (is_free)
            return;
        kernel_yield();
    }
}

void kernel_unlock(kernel_mutex_t *mutex)
{
    mutex->owner = 0;
    if (current != 0)
        kernel_yield();
}

void kernel_wait(volatile bool *flag)
{
    tasks[current].flag = flag;
    while (!*flag)
        kernel_yield();
    tasks[current].flag = NULL;
    *flag = false;
}

void kernel_signal(volatile bool *flag)
{
    *flag = true;
    SCB_ICSR = ICSR_PEND_PENDSV;
}

void kernel_suspend(kernel_task_t task, bool is_suspended)
{
    tasks[task].is_suspended = is_suspended;
}

void kernel_delete(kernel_task_t task)
{
    tasks[task].is_alive = false;
}

uint32_t kernel_run(uint32_t slice_cycles)
{
    SCB_SHPR3 = 0x80c00000; /* PendSV is the least urgent, then SysTick */
    SYSTICK_RELOAD = slice_cycles - 1;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_RUN;
    kernel_yield();
    for (kernel_task_t task = 1; task <= task_count;) {
        const bool is_alive = tasks[task].is_alive;
        if (is_alive)
            __asm__ volatile("wfi");
        task = is_alive ? 1 : task + 1;
    }
    SYSTICK_CONTROL = 0;
    task_count = 0;
    return ticks;
}

uint32_t kernel_run_timed(uint32_t tick_cycles)
{
    keeps_time = true;
    const uint32_t count = kernel_run(tick_cycles);
    keeps_time = false;
    return count;
}
