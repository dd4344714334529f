/* A small preemptive scheduler: the most urgent task runs, and equals take turns on SysTick. It
 * switches in PendSV, and has services through SVC. */
#ifndef EXAMPLES_DEVICE_KERNEL_H
#define EXAMPLES_DEVICE_KERNEL_H

#include <stdbool.h>
#include <stdint.h>

enum { KERNEL_MAX_TASKS = 8, KERNEL_PRIORITIES = 4 };

/* Tasks count from 1. The caller of kernel_run is 0, and must never wait. */
typedef uint32_t kernel_task_t;

/* Its owner runs in the place of any task that waits for it. */
typedef struct {
    volatile kernel_task_t owner;
} kernel_mutex_t;

/* The task starts once kernel_run has, at priority 0, and ends by returning. */
kernel_task_t kernel_spawn(void (*entry)(void *), void *argument);
void kernel_set_priority(kernel_task_t task, uint8_t priority); /* higher is more urgent */

/* Runs the tasks until all have ended, and returns how many ticks that took. With the first, each
 * switch starts a whole slice. With the second, ticks keep time. */
uint32_t kernel_run(uint32_t slice_cycles);
uint32_t kernel_run_timed(uint32_t tick_cycles);

kernel_task_t kernel_self(void);
uint32_t kernel_ticks(void);
void kernel_yield(void);
void kernel_sleep_until(uint32_t tick);
void kernel_lock(kernel_mutex_t *mutex);
void kernel_unlock(kernel_mutex_t *mutex);

/* Waits until the flag is set, and clears it. A handler may set it, with kernel_signal. */
void kernel_wait(volatile bool *flag);
void kernel_signal(volatile bool *flag);

/* For another task than the caller, wherever it is. A mutex that it holds stays locked. */
void kernel_suspend(kernel_task_t task, bool is_suspended);
void kernel_delete(kernel_task_t task);

#endif
