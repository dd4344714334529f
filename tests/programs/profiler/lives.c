/* `lives WAY [NUMBER]` lives and ends in the named way. It calls `before` 100 times first, and
 * `after` and `elsewhere` as often as each way says, so that a test can count them in a profile. */
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 4 };

static const char *self;
static long number;
static _Thread_local volatile long sink;

__attribute__((noipa)) static void before(void)
{
    sink = 1;
}

__attribute__((noipa)) static void after(void)
{
    sink = 2;
}

__attribute__((noipa)) static void elsewhere(void)
{
    sink = 3;
}

static void call(void (*function)(void), long times)
{
    while (times-- > 0)
        function();
}

static void await(pid_t child)
{
    int status;
    if (waitpid(child, &status, 0) != child || status != 0)
        exit(1);
    printf("%d %d\n", getpid(), child);
    call(after, 20);
}

static void by_returning(void)
{
    call(elsewhere, 7);
}

static void by_fork(void)
{
    call(after, number);
    const pid_t child = fork();
    if (child == 0) {
        call(elsewhere, 30);
        _exit(0);
    }
    await(child);
}

static void by_vfork(void)
{
    const pid_t child = vfork();
    if (child == 0) {
        execl(self, self, "return", NULL);
        _exit(1);
    }
    await(child);
}

static void by_spawn(void)
{
    pid_t child;
    if (posix_spawn(&child, self, NULL, NULL, (char *[]){"lives", "return", NULL}, environ) != 0)
        exit(1);
    await(child);
}

static void by_exec(void)
{
    if (chdir("/") == 0)
        execl(self, self, "return", NULL);
    exit(1);
}

static void by_failed_exec(void)
{
    for (int i = 0; i < 3; i++) {
        execl("/dev/null/missing", "missing", NULL);
        call(after, 10);
    }
}

static void *work(void *unused)
{
    call(elsewhere, 100000);
    return unused;
}

static void by_threads(void)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, NULL);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

static void by_signal(void)
{
    kill(getpid(), (int)number);
    after();
}

static void handle(int signal_number)
{
    (void)signal_number;
    elsewhere();
}

static void by_handler(void)
{
    signal(SIGUSR1, handle);
    for (int i = 0; i < 5; i++)
        raise(SIGUSR1);
    after();
}

static void by_waiting(void)
{
    puts("waiting");
    fflush(stdout);
    sleep(100);
}

static void by_closing(void)
{
    for (int fd = 0; fd < 1024; fd++)
        close(fd);
    if (chdir("/") == 0)
        after();
}

/* A run that does not compress. Prints the peak memory of the process, Valgrind included, in KB. */
static void by_tossing_coins(void)
{
    uint64_t state = 1;
    for (long i = 0; i < number; i++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        if (state >> 63)
            sink = 4;
    }
    char line[256];
    FILE *status = fopen("/proc/self/status", "r");
    while (status != NULL && fgets(line, sizeof line, status) != NULL)
        if (strncmp(line, "VmHWM:", 6) == 0)
            printf("%ld\n", strtol(line + 6, NULL, 10));
}

static const struct {
    const char *name;
    void (*live)(void);
} ways[] = {
    {"return", by_returning}, {"fork", by_fork},     {"vfork", by_vfork},
    {"spawn", by_spawn},      {"exec", by_exec},     {"failed-exec", by_failed_exec},
    {"threads", by_threads},  {"signal", by_signal}, {"handler", by_handler},
    {"wait", by_waiting},     {"close", by_closing}, {"coins", by_tossing_coins},
};

int main(int argc, char **argv)
{
    self = argv[0];
    number = argc > 2 ? strtol(argv[2], NULL, 10) : 0;
    call(before, 100);
    for (size_t i = 0; argc > 1 && i < sizeof ways / sizeof *ways; i++) {
        if (strcmp(argv[1], ways[i].name) == 0) {
            ways[i].live();
            return 0;
        }
    }
    return 2;
}
