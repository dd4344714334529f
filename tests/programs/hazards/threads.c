/* Starts a second thread, through each of the C library's interfaces. */
#include "hazard.h"

#include <pthread.h>
#include <threads.h>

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
