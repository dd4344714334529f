/* A child that shares its parent's memory and TLS, which only the kernel can tell from it. */
#include "hazard.h"

#include <sched.h>
#include <signal.h>
#include <sys/wait.h>

static int churn_often(void *argument)
{
    (void)argument;
    for (int i = 0; i < 300; i++)
        churn();
    return 3;
}

HAZARD(clone)
{
    _Alignas(16) static char stack[1 << 16];
    int status = 0;
    if (hazard_brief) /* Valgrind cannot start such a child */
        return;
    const pid_t child = clone(churn_often, stack + sizeof stack, CLONE_VM | SIGCHLD, NULL);
    churn_often(NULL);
    EXPECT(waitpid(child, &status, 0), child);
    EXPECT(status, 3 << 8);
}
