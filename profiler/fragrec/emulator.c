/* QEMU inherits three descriptors: the plugin's file, the shared memory and the pipe. It keeps our
 * standard streams and process group, so that its console works as it does without fragrec. */
#include "profiler/fragrec/emulator.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/fail.h"
#include "profiler/fragrec/channel.h"

/* From the request to stop, which lets QEMU restore the terminal, to SIGKILL. */
enum { GRACE_SECONDS = 5, PIPE_BYTES = 1 << 20 };

extern const uint8_t plugin_bytes[], plugin_bytes_end[];

static const int caught[] = {SIGINT, SIGTERM, SIGHUP, SIGALRM, SIGCHLD};

static pid_t child;
static int pipe_ends[2];
static volatile sig_atomic_t is_stopping;

static void require(bool succeeded, const char *action)
{
    if (!succeeded)
        fail("cannot %s: %s; check the limits on memory, files and processes", action,
             strerror(errno));
}

static void on_signal(int number)
{
    const int saved = errno;
    if (number == SIGCHLD) { /* something that it started may still hold the pipe open */
        fcntl(pipe_ends[0], F_SETFL, O_NONBLOCK);
    } else if (!is_stopping) {
        is_stopping = 1;
        kill(child, SIGTERM);
        alarm(GRACE_SECONDS);
    } else if (number == SIGALRM) {
        kill(child, SIGKILL);
    }
    errno = saved;
}

static void mask_signals(int how)
{
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(caught); i++)
        sigaddset(&set, caught[i]);
    sigprocmask(how, &set, NULL);
}

static void catch_signals(double limit_seconds)
{
    const struct sigaction action = {.sa_handler = on_signal,
                                     .sa_flags = SA_RESTART | SA_NOCLDSTOP};
    for (size_t i = 0; i < COUNT_OF(caught); i++)
        sigaction(caught[i], &action, NULL);
    const long micros = (long)(limit_seconds * 1e6);
    const struct itimerval timer = {.it_value = {micros / 1000000, micros % 1000000}};
    setitimer(ITIMER_REAL, &timer, NULL);
}

static int memory_file(const void *data, size_t size_bytes)
{
    const int file = memfd_create("fragrec", 0);
    require(file >= 0 && ftruncate(file, (off_t)size_bytes) == 0 &&
                (!data || write(file, data, size_bytes) == (ssize_t)size_bytes),
            "make a file in memory");
    return file;
}

/* A second pipe, which closes on exec, brings back the reason if there is no exec. */
static void start(const char *usual_name, char *const *words)
{
    int report[2];
    require(pipe2(report, O_CLOEXEC) == 0, "make a pipe");
    child = fork();
    require(child >= 0, "start QEMU");
    int error = 0;
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGTERM); /* so that an error here stops QEMU too */
        mask_signals(SIG_UNBLOCK);
        close(pipe_ends[0]);
        execvp(words[0], words);
        error = errno;
        _exit(write(report[1], &error, sizeof error) < 0);
    }
    close(report[1]);
    close(pipe_ends[1]);
    if (read(report[0], &error, sizeof error) > 0)
        fail("%s: cannot run it: %s; install %s, or give its path", words[0], strerror(error),
             usual_name);
    close(report[0]);
}

/* Returns the number of words that came down the pipe. */
static uint64_t read_batches(recording_t *recording)
{
    static uint32_t words[CHANNEL_BATCH_WORDS];
    uint64_t word_count = 0;
    size_t filled = 0;
    for (ssize_t got;
         (got = read(pipe_ends[0], (char *)words + filled, sizeof words - filled)) > 0;) {
        filled = (filled + (size_t)got) % sizeof words;
        if (filled > 0)
            continue;
        recording_add(recording, words, CHANNEL_BATCH_WORDS);
        word_count += CHANNEL_BATCH_WORDS;
    }
    return word_count;
}

/* The child is reaped only once no handler can signal it, as its id may then be reused. */
static int wait_for_status(void)
{
    siginfo_t end = {0};
    waitid(P_PID, (id_t)child, &end, WEXITED | WNOWAIT);
    mask_signals(SIG_BLOCK);
    waitpid(child, NULL, 0);
    child = 0;
    if (end.si_code == CLD_EXITED)
        return end.si_status;
    return is_stopping ? 0 : 128 + end.si_status;
}

emulator_end_t emulator_run(const char *usual_name, char *const *command, int word_count,
                            double limit_seconds, recording_t *recording)
{
    const int plugin = memory_file(plugin_bytes, (size_t)(plugin_bytes_end - plugin_bytes));
    const int memory = memory_file(NULL, sizeof(channel_t));
    const channel_t *channel = mmap(NULL, sizeof *channel, PROT_READ, MAP_SHARED, memory, 0);
    require(channel != MAP_FAILED && pipe(pipe_ends) == 0, "set up a channel to QEMU");
    fcntl(pipe_ends[0], F_SETPIPE_SZ, PIPE_BYTES);

    char **words = NEW(char *, (size_t)word_count + 3);
    memcpy(words, command, (size_t)word_count * sizeof *words);
    words[word_count] = "-plugin";
    words[word_count + 1] =
        memory_format("/proc/self/fd/%d,memory=%d,pipe=%d", plugin, memory, pipe_ends[1]);
    mask_signals(SIG_BLOCK);
    signal(SIGCHLD, SIG_DFL);
    start(usual_name, words);
    free(words[word_count + 1]);
    free(words);
    catch_signals(limit_seconds);
    mask_signals(SIG_UNBLOCK);

    const uint64_t received = read_batches(recording);
    const int status = wait_for_status();
    if (fcntl(pipe_ends[0], F_SETFL, O_NONBLOCK) != 0 || read(pipe_ends[0], &(char){0}, 1) != 0)
        fail("%s: ended and left QEMU running; make it start QEMU with exec", command[0]);
    recording_add(recording, channel->batch,
                  MIN(channel->word_count - received, CHANNEL_BATCH_WORDS));
    return (emulator_end_t){status, channel->begun};
}
