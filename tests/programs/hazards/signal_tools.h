/* Short ways to install a handler and to ask for a signal soon. */
#ifndef TESTS_SIGNAL_TOOLS_H
#define TESTS_SIGNAL_TOOLS_H

#include <signal.h>
#include <stddef.h>
#include <sys/time.h>

typedef void Handler(int number, siginfo_t *info, void *context);

static inline void handle(int number, Handler *handler, int flags)
{
    struct sigaction action = {.sa_sigaction = handler,
                               .sa_flags = SA_SIGINFO | SA_RESTART | flags};
    sigaction(number, &action, NULL);
}

/*
 * One SIGALRM in 20 to 80 microseconds, varied by `turn` so that it lands at a new place each
 * time. A handler that asks again only as it ends cannot starve the program, however slow it is.
 */
static inline void alarm_soon(long turn)
{
    struct itimerval timer = {.it_value = {.tv_usec = 20 + turn * 7 % 61}};
    setitimer(ITIMER_REAL, &timer, NULL);
}

#endif
