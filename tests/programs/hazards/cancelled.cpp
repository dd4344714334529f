// A thread is cancelled in a system call, after a signal has found it in paged code. In a static
// program the unwinder starts from the door after that call.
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
