#include "common/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "common/memory.h"

enum { MAX_THREADS = 16 };

typedef struct {
    void (*job)(void *context, size_t index);
    void *context;
    size_t count;
    atomic_size_t next;
} batch_t;

static _Thread_local bool in_job;

static void *work(void *argument)
{
    batch_t *batch = argument;
    const bool was_in_job = in_job;
    in_job = true;
    for (size_t index; (index = atomic_fetch_add(&batch->next, 1)) < batch->count;)
        batch->job(batch->context, index);
    in_job = was_in_job;
    return NULL;
}

static size_t thread_count(void)
{
    const char *wanted = getenv("PLANCC_THREADS");
    if (wanted && strtol(wanted, NULL, 10) > 0)
        return (size_t)strtol(wanted, NULL, 10);
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}

void parallel_for(size_t count, void (*job)(void *context, size_t index), void *context)
{
    batch_t batch = {job, context, count, 0};
    const size_t available = in_job ? 1 : thread_count();
    const size_t wanted = MIN(MIN(available, count), MAX_THREADS);
    pthread_t helpers[MAX_THREADS];
    size_t started = 0;
    while (started + 1 < wanted && pthread_create(&helpers[started], NULL, work, &batch) == 0)
        started++;
    work(&batch);
    while (started > 0)
        pthread_join(helpers[--started], NULL);
}
