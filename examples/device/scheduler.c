/* Runs jobs as tasks of a preemptive scheduler, and prints their results in order. The input is a
 * time slice in cycles, then a line "JOB SIZE" for each task. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "examples/device/board.h"
#include "examples/device/kernel.h"

enum { MAX_SIZE = 2000 };

typedef struct task task_t;
struct task {
    const char *name;
    uint32_t (*job)(task_t *task);
    uint32_t size, result;
    uint32_t items[MAX_SIZE];
};

static int by_value(const void *a, const void *b)
{
    const uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

static uint32_t sort(task_t *task)
{
    for (uint32_t i = 0; i < task->size; i++)
        task->items[i] = i * 2654435761U >> 12;
    qsort(task->items, task->size, sizeof *task->items, by_value);
    return task->items[task->size / 2];
}

static uint32_t primes(task_t *task)
{
    uint32_t count = 0;
    for (uint32_t number = 2; count < task->size; number++) {
        uint32_t i = 0;
        while (i < count && number % task->items[i] != 0)
            i++;
        if (i == count)
            task->items[count++] = number;
    }
    return task->items[count - 1];
}

static uint32_t waves(task_t *task)
{
    float sum = 0;
    for (uint32_t i = 1; i <= task->size; i++)
        sum += fabsf(sinf((float)i)) * logf((float)i) + expf(1 / (float)i);
    return (uint32_t)(sum * 1000);
}

static uint32_t text(task_t *task)
{
    uint32_t sum = 0;
    for (uint32_t i = 0; i < task->size; i++) {
        char line[32];
        snprintf(line, sizeof line, "%lo:%s", i * 40503UL, task->name);
        sum += strtoul(line, NULL, 10) + strlen(line);
        kernel_yield();
    }
    return sum;
}

static void run_task(void *argument)
{
    task_t *task = argument;
    task->result = task->job(task);
}

static void set_up(task_t *task, const char *name, const char *size)
{
    static const struct {
        const char *name;
        uint32_t (*job)(task_t *task);
    } jobs[] = {{"sort", sort}, {"primes", primes}, {"waves", waves}, {"text", text}};
    for (size_t i = 0; i < sizeof jobs / sizeof *jobs; i++)
        if (strcmp(name, jobs[i].name) == 0)
            task->job = jobs[i].job;
    task->name = name;
    task->size = size ? strtoul(size, NULL, 10) : 0;
    if (!task->job || task->size == 0 || task->size > MAX_SIZE) {
        fprintf(stderr, "%s: no such job, or a bad size\n", name);
        exit(1);
    }
}

int main(int argc, char **argv)
{
    (void)argc;
    static task_t tasks[KERNEL_MAX_TASKS];
    size_t size_bytes, count = 0;
    char *input = board_read_file(argv[1], &size_bytes);
    const uint32_t slice_cycles = strtoul(input, &input, 10);
    for (const char *name = strtok(input, " \r\n"); name && count < KERNEL_MAX_TASKS;
         name = strtok(NULL, " \r\n")) {
        set_up(&tasks[count], name, strtok(NULL, " \r\n"));
        kernel_spawn(run_task, &tasks[count++]);
    }
    const uint32_t preemptions = kernel_run(slice_cycles);
    for (size_t i = 0; i < count; i++)
        printf("%s %lu: %lu\n", tasks[i].name, (unsigned long)tasks[i].size,
               (unsigned long)tasks[i].result);
    puts(preemptions > count ? "tasks were preempted" : "tasks were hardly preempted");
    return 0;
}
