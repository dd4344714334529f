/* The firmware of tests/rtos.bats. It is compiled with BLOCKS, POLLS, both or neither, for the
 * drivers that it has, and run with CASE or CASE:NUMBER. It prints what it counted. */
#ifndef TESTS_RTOS_H
#define TESTS_RTOS_H

#include <fragrt.h>
#include <stdbool.h>

#include "examples/device/kernel.h"
#include "examples/device/timer.h"

#define NOINLINE __attribute__((noinline))

/* The status after fragrt_error is its number more than STATUS_ERROR. */
enum { STATUS_PASSED = 42, STATUS_ERROR = 100, JOB_COUNT = 6, LONGEST_TICK = 1 << 24 };

typedef enum {
    DRIVER_PLAIN,    /* copies at once */
    DRIVER_LOCKED,   /* holds a mutex, and lets other tasks run between its pieces */
    DRIVER_UNLOCKED, /* the same with no mutex, so that reads write at the same time */
    DRIVER_FAILS,
    DRIVER_DECLINES, /* the blocking one returns FRAGRT_CANNOT_BLOCK */
    DRIVER_MISSES    /* the polling one calls paged code */
} driver_kind_t;

/* What a task has yet to read. It has no size if the task is not in the driver. */
typedef struct {
    uint32_t address, from, size_bytes;
    uint8_t *to;
} reading_t;

/* driver.c */
extern volatile driver_kind_t driver_kind;
extern volatile bool driver_damages;
extern volatile reading_t readings[1 + KERNEL_MAX_TASKS];
extern volatile uint32_t blocking_reads, polled_reads, overlaps, same_unit_overlaps;
extern uint32_t (*volatile driver_callee)(uint32_t);
extern kernel_mutex_t bus;
void finish_reading(volatile reading_t *reading);
uint32_t next_random(uint32_t limit);
extern uint32_t random_state;

/* jobs.S. All are paged. A job returns its argument plus JOB_ADDS times 1 more than its number, if
 * every register and flag has lasted. job_switching also asks for a switch, inside an IT block if
 * there are any. job_short and job_leaf add 1, and use no stack. call_at calls on another stack.
 */
enum { JOB_ADDS = 48 };
extern uint32_t (*const jobs[JOB_COUNT])(uint32_t);
uint32_t job_0(uint32_t x), job_1(uint32_t x), job_switching(uint32_t x), job_short(uint32_t x);
uint32_t job_leaf(uint32_t x);
uint32_t call_at(uint32_t *stack, uint32_t (*function)(uint32_t));

/* cases.c. run_job counts a wrong result, and run_all_jobs fills the buffer several times. */
extern volatile uint32_t wrong;
void run_job(uint32_t number, uint32_t x);
void run_all_jobs(void);
void report(const char *name, uint32_t value);

/* Each is the first task of its case. */
typedef void case_t(uint32_t number);
case_t case_schedule, case_sweep;
__attribute__((weak)) case_t case_protected;

#endif
