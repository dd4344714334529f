/* Threads that page at the same time, and all the ways in which they start and end. */
#include "hazard.h"
#include "signal_tools.h"

#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>

enum { CROWD = 8, STACK_BYTES = 1 << 16 };

static atomic_long count;
static sem_t ready;

static int times(int full)
{
    return hazard_brief ? 2 : full;
}

static pthread_t start(void *(*run)(void *), void *argument)
{
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, run, argument), 0);
    return thread;
}

static void *join(pthread_t thread)
{
    void *result = NULL;
    EXPECT(pthread_join(thread, &result), 0);
    return result;
}

static void await_ready(void)
{
    while (sem_wait(&ready) != 0)
        continue;
}

static void *run_posix_thread(void *argument)
{
    churn();
    return argument;
}

HAZARD(pthread)
{
    pthread_t thread;
    int given = 0;
    void *result = NULL;
    EXPECT(pthread_create(&thread, NULL, run_posix_thread, &given), 0);
    churn();
    EXPECT(pthread_join(thread, &result), 0);
    EXPECT(result == &given, true);
}

static int run_c11_thread(void *argument)
{
    churn();
    return *(int *)argument;
}

HAZARD(c11_thread)
{
    thrd_t thread;
    int given = 6;
    int result = 0;
    EXPECT(thrd_create(&thread, run_c11_thread, &given), thrd_success);
    churn();
    EXPECT(thrd_join(thread, &result), thrd_success);
    EXPECT(result, given);
}

static pthread_barrier_t barrier;

static void *run_in_crowd(void *argument)
{
    static _Thread_local volatile long own;
    pthread_barrier_wait(&barrier);
    for (int i = 0; i < times(100); i++) {
        churn();
        own += (long)argument;
        count++;
    }
    return (void *)own;
}

HAZARD(crowd)
{
    pthread_t threads[CROWD];
    count = 0;
    pthread_barrier_init(&barrier, NULL, CROWD);
    for (long i = 0; i < CROWD; i++)
        threads[i] = start(run_in_crowd, (void *)i);
    for (long i = 0; i < CROWD; i++)
        EXPECT(join(threads[i]), i * times(100));
    EXPECT(count, CROWD * times(100));
}

/* No two of these have the same stack or TLS. */
HAZARD(one_after_another)
{
    for (int i = 0; i < times(100); i++) {
        pthread_t thread;
        pthread_attr_t attributes;
        void *stack =
            mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        pthread_attr_init(&attributes);
        pthread_attr_setstack(&attributes, stack, STACK_BYTES);
        EXPECT(pthread_create(&thread, &attributes, run_posix_thread, stack), 0);
        EXPECT(join(thread) == stack, true);
    }
}

static void *run_detached(void *argument)
{
    pthread_detach(pthread_self());
    churn();
    sem_post(&ready);
    return argument;
}

/* With musl, such a thread unmaps its own stack. */
HAZARD(detached)
{
    sem_init(&ready, 0, 0);
    for (int i = 0; i < times(20); i++) {
        start(run_detached, NULL);
        await_ready();
    }
    usleep(10000);
}

static void clean_up(void *argument)
{
    churn();
    count += (long)argument;
}

static void *run_until_cancelled(void *is_asynchronous)
{
    pthread_cleanup_push(clean_up, (void *)1);
    if (is_asynchronous)
        pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    sem_post(&ready);
    while (opaque(1)) {
        churn();
        if (!is_asynchronous)
            pause();
        else if (hazard_brief) /* Valgrind runs one thread at a time */
            sched_yield();
    }
    pthread_cleanup_pop(0);
    return NULL;
}

HAZARD(cancel)
{
    count = 0;
    sem_init(&ready, 0, 0);
    for (long i = 0; i < times(20); i++) {
        const pthread_t thread = start(run_until_cancelled, (void *)(i % 2));
        await_ready();
        usleep(10 * (unsigned)i);
        EXPECT(pthread_cancel(thread), 0);
        EXPECT(join(thread) == PTHREAD_CANCELED, true);
    }
    EXPECT(count, times(20));
}

static _Thread_local volatile long handled_here;

static void acknowledge(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info, (void)context;
    churn();
    handled_here++;
    sem_post(&ready);
}

static void *run_until_signalled(void *goal)
{
    while (handled_here < (long)goal) {
        churn();
        if (hazard_brief)
            sched_yield();
    }
    return (void *)handled_here;
}

HAZARD(signals_to_threads)
{
    const long goal = times(30);
    sem_init(&ready, 0, 0);
    handle(SIGUSR1, acknowledge, 0);
    const pthread_t threads[] = {start(run_until_signalled, (void *)goal),
                                 start(run_until_signalled, (void *)goal)};
    for (long i = 0; i < goal * COUNT(threads); i++) {
        pthread_kill(threads[i % COUNT(threads)], SIGUSR1);
        await_ready();
    }
    for (int i = 0; i < COUNT(threads); i++)
        EXPECT(join(threads[i]), goal);
    EXPECT(handled_here, 0);
}

static void *run_and_fork(void *argument)
{
    int status = 0;
    const pid_t child = fork();
    if (child == 0) {
        const pthread_t thread = start(run_posix_thread, argument);
        churn();
        _exit(join(thread) == argument ? 5 : 1);
    }
    waitpid(child, &status, 0);
    count++;
    return (void *)(long)status;
}

/* The first thread is paging meanwhile, so the child finds its buffer in any state. */
HAZARD(fork_in_thread)
{
    for (int i = 0; i < (hazard_brief ? 0 : 10); i++) {
        count = 0;
        const pthread_t thread = start(run_and_fork, &count);
        while (count == 0)
            churn();
        EXPECT(join(thread), 5 << 8);
    }
}
