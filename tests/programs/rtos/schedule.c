/* Tasks that run jobs at random, and a more urgent one that suspends and deletes them in mid-load.
 * A deleted task's read is finished some time later, as DMA would. The number is the seed, and an
 * odd one has the driver with a mutex. */
#include "tests/programs/rtos/rtos.h"

enum { WORKERS = 5, ROUNDS = 40, LEAST_JOBS = 60 };

static volatile uint32_t jobs_done;
static volatile bool is_over;

static void work(void *argument)
{
    (void)argument;
    while (!is_over) {
        run_job(next_random(2) ? 0 : next_random(JOB_COUNT), next_random(1000));
        jobs_done++;
        if (next_random(4) == 0)
            kernel_sleep_until(kernel_ticks() + next_random(6));
    }
}

static kernel_task_t start_worker(void)
{
    const kernel_task_t task = kernel_spawn(work, NULL);
    kernel_set_priority(task, next_random(4) == 0);
    return task;
}

static void pause(void)
{
    SYSTICK_RELOAD = (700 + next_random(2000)) * TIMER_CYCLES_A_US;
    kernel_sleep_until(kernel_ticks() + 1 + next_random(4));
}

void case_schedule(uint32_t number)
{
    kernel_task_t workers[WORKERS];
    uint32_t deleted = 0, suspended = 0;
    random_state = number;
    driver_kind = number % 2 ? DRIVER_LOCKED : DRIVER_UNLOCKED;
    SYSTICK_RELOAD = 1000 * TIMER_CYCLES_A_US;
    SYSTICK_VALUE = 0;
    for (uint32_t i = 0; i < WORKERS; i++)
        workers[i] = start_worker();
    for (uint32_t round = 0; round < ROUNDS || jobs_done < LEAST_JOBS; round++) {
        pause();
        kernel_task_t *victim = &workers[next_random(WORKERS)];
        reading_t late = readings[*victim];
        if (next_random(2)) {
            suspended += late.size_bytes > 0;
            kernel_suspend(*victim, true);
            pause();
            kernel_suspend(*victim, false);
            continue;
        }
        deleted += late.size_bytes > 0;
        kernel_delete(*victim);
        readings[*victim].size_bytes = 0;
        if (bus.owner == *victim)
            kernel_unlock(&bus);
        *victim = start_worker();
        pause();
        finish_reading(&late);
    }
    is_over = true;
    report("deleted", deleted);
    report("suspended", suspended);
    report("overlaps", overlaps);
    report("same_unit", same_unit_overlaps);
}
