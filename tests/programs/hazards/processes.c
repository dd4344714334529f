/* Children that share, copy or replace the address space, and evict their parent's code. */
#include "hazard.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static int exit_status_of(pid_t child)
{
    int status = 0;
    churn();
    return waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static void become_self(void)
{
    execl(hazard_program_path, hazard_program_path, "none", (char *)NULL);
    _exit(1);
}

/* Parent and child load at the same time, which goes wrong if they share a buffer. */
HAZARD(fork)
{
    for (int round = 0; round < 3; round++) {
        pid_t child = fork();
        for (int i = 0; i < 100; i++)
            churn();
        if (child == 0)
            _exit(20 + round);
        EXPECT(exit_status_of(child), 20 + round);
    }
}

HAZARD(vfork)
{
    for (volatile int round = 0; round < 4; round++) {
        pid_t child = vfork();
        if (child == 0) {
            churn(); /* NOLINT(clang-analyzer-unix.Vfork): this is the hazard */
            if (round % 2 == 1)
                become_self();
            _exit(30);
        }
        EXPECT(exit_status_of(child), round % 2 == 1 ? 42 : 30);
    }
}

HAZARD(posix_spawn)
{
    char *self[] = {hazard_program_path, "none", NULL};
    char *shell[] = {"sh", "-c", "exit 5", NULL};
    pid_t child = 0;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, 0, "/dev/null", O_RDONLY, 0);
    EXPECT(posix_spawn(&child, self[0], &actions, NULL, self, environ), 0);
    EXPECT(exit_status_of(child), 42);
    EXPECT(posix_spawnp(&child, shell[0], NULL, NULL, shell, environ), 0);
    EXPECT(exit_status_of(child), 5);
    posix_spawn_file_actions_destroy(&actions);
}

/* It ends the process, so it comes last. */
HAZARD(exec)
{
    EXPECT(execl("/no/such/program", "program", (char *)NULL), -1);
    puts("starting again");
    fflush(stdout);
    become_self();
}
