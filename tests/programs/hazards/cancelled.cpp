// Threads that are cancelled in a system call. In a static program the unwinder starts from the
// door after that call, or from wherever the signal finds the thread on its way in.
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include <atomic>

#include "hazard.h"

static std::atomic<int> signals, stage, destroyed;

struct Guard {
    ~Guard()
    {
        destroyed++;
    }
};

static void count_signal(int)
{
    signals++;
}

static void *spin_and_pause(void *)
{
    const Guard guard;
    stage = 1;
    while (stage == 1)
        churn();
    stage = 3;
    for (;;)
        pause();
}

HAZARD(cancelled_in_pause)
{
    destroyed = stage = 0;
    signal(SIGUSR1, count_signal);
    pthread_t thread;
    EXPECT(pthread_create(&thread, nullptr, spin_and_pause, nullptr), 0);
    while (stage != 1)
        usleep(1000);
    for (int sent = 1; sent <= 10; sent++) {
        pthread_kill(thread, SIGUSR1);
        while (signals < sent)
            usleep(1000);
    }
    stage = 2;
    while (stage != 3)
        usleep(1000);
    usleep(50000);
    EXPECT(pthread_cancel(thread), 0);
    EXPECT(pthread_join(thread, nullptr), 0);
    EXPECT(destroyed, 1);
}

static void *write_for_ever(void *file)
{
    const Guard guard;
    stage = 1;
    while (write(*static_cast<int *>(file), "x", 1) == 1)
        continue;
    return nullptr;
}

HAZARD(cancelled_between_writes)
{
    enum { THREADS = 300 };
    int file = open("/dev/null", O_WRONLY);
    destroyed = 0;
    for (unsigned i = 0; i < THREADS; i++) {
        pthread_t thread;
        stage = 0;
        pthread_create(&thread, nullptr, write_for_ever, &file);
        while (stage != 1)
            usleep(10);
        usleep(100 + i % 50);
        pthread_cancel(thread);
        pthread_join(thread, nullptr);
    }
    EXPECT(destroyed, THREADS);
}
