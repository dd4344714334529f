/* A small preemptive scheduler: round robin on SysTick, switches in PendSV, services through SVC.
 */
#ifndef EXAMPLES_DEVICE_KERNEL_H
#define EXAMPLES_DEVICE_KERNEL_H

#include <stdint.h>

enum { KERNEL_MAX_TASKS = 8 };

/* The task starts when kernel_run does, and ends by returning. */
void kernel_spawn(void (*entry)(void *), void *argument);

/* Runs the tasks until all have ended, and returns how often one was preempted. */
uint32_t kernel_run(uint32_t slice_cycles);

void kernel_yield(void);

#endif
