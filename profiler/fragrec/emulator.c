/* QEMU inherits three descriptors: the plugin's file, the shared memory and the pipe. Unless told
 * otherwise it keeps our standard streams and process group, so that its console works as ever. */
#include "profiler/fragrec/emulator.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/fail.h"

/* From the request to stop, which lets QEMU restore the terminal, to SIGKILL. */
enum { GRACE_SECONDS = 5, PIPE_BYTES = 1 << 20, LOOK_MILLISECONDS = 20 };

extern const uint8_t plugin_bytes[], plugin_bytes_end[];

static const int caught[] = {SIGINT, SIGTERM, SIGHUP, SIGALRM, SIGCHLD};

static pid_t child;
static int pipe_ends[2];
static volatile sig_atomic_t is_stopping, was_interrupted;

static void require(bool succeeded, const char *action)
{
    if (!succeeded)
        fail("cannot %s: %s; check the limits on memory, files and processes", action,
             strerror(errno));
}

static void on_signal(int number)
{
    const int saved = errno;
    was_interrupted |= number != SIGCHLD && number != SIGALRM;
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

int emulator_memory_file(const void *data, size_t size_bytes)
{
    const int file = memfd_create("fragrec", 0);
    require(file >= 0 && ftruncate(file, (off_t)size_bytes) == 0 &&
                (!data || write(file, data, size_bytes) == (ssize_t)size_bytes),
            "make a file in memory");
    return file;
}

/* A second pipe, which closes on exec, brings back the reason if there is no exec. */
static void start(const emulator_job_t *job, char *const *words)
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
        for (int i = 0; job->streams && i <= STDERR_FILENO; i++)
            dup2(job->streams[i], i);
        execvp(words[0], words);
        error = errno;
        _exit(write(report[1], &error, sizeof error) < 0);
    }
    close(report[1]);
    close(pipe_ends[1]);
    if (read(report[0], &error, sizeof error) > 0)
        fail("%s: cannot run it: %s; install %s, or give its path", words[0], strerror(error),
             job->firmware->isa->emulator);
    close(report[0]);
}

/* A firmware that sleeps sends nothing, so the job is also asked from time to time. */
static bool await_words(const emulator_job_t *job)
{
    struct pollfd waited = {.fd = pipe_ends[0], .events = POLLIN};
    while (job->is_done && !is_stopping) {
        if (job->is_done(job->observer.context))
            (void)raise(SIGALRM);
        if (poll(&waited, 1, LOOK_MILLISECONDS) != 0 || (fcntl(pipe_ends[0], F_GETFL) & O_NONBLOCK))
            break;
    }
    return true;
}

/* Returns the number of words that came down the pipe. */
static uint64_t read_batches(const emulator_job_t *job, stream_t *stream)
{
    static uint32_t words[CHANNEL_BATCH_WORDS];
    uint64_t word_count = 0;
    size_t filled = 0;
    for (ssize_t got; await_words(job) && (got = read(pipe_ends[0], (char *)words + filled,
                                                      sizeof words - filled)) > 0;) {
        filled = (filled + (size_t)got) % sizeof words;
        if (filled > 0)
            continue;
        stream_add(stream, words, CHANNEL_BATCH_WORDS);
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

static void ask_for(channel_wishes_t *wishes, const emulator_job_t *job)
{
    const tracing_t *tracing = job->firmware->isa->tracing;
    wishes->host_call = (channel_pattern_t){tracing->host_call.mask, tracing->host_call.bits};
    for (size_t i = 0; i < CHANNEL_PATTERNS && tracing->private_accesses[i].mask; i++)
        wishes->unwatched[i] = (channel_pattern_t){tracing->private_accesses[i].mask,
                                                   tracing->private_accesses[i].bits};
    job->wish(job->observer.context, wishes);
}

emulator_end_t emulator_run(const emulator_job_t *job)
{
    const int plugin =
        emulator_memory_file(plugin_bytes, (size_t)(plugin_bytes_end - plugin_bytes));
    const int memory = emulator_memory_file(NULL, sizeof(channel_t));
    channel_t *channel = mmap(NULL, sizeof *channel, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
    require(channel != MAP_FAILED && pipe(pipe_ends) == 0, "set up a channel to QEMU");
    fcntl(pipe_ends[0], F_SETPIPE_SZ, PIPE_BYTES);
    ask_for(&channel->wishes, job);

    char **words = NEW(char *, job->word_count + 3);
    memcpy(words, job->words, job->word_count * sizeof *words);
    words[job->word_count] = "-plugin";
    words[job->word_count + 1] =
        memory_format("/proc/self/fd/%d,memory=%d,pipe=%d", plugin, memory, pipe_ends[1]);
    mask_signals(SIG_BLOCK);
    for (size_t i = 0; i < COUNT_OF(caught); i++) { /* which drops any that an earlier run left */
        signal(caught[i], SIG_IGN);
        signal(caught[i], SIG_DFL);
    }
    is_stopping = 0;
    start(job, words);
    free(words[job->word_count + 1]);
    free(words);
    catch_signals(job->limit_seconds);
    mask_signals(SIG_UNBLOCK);

    stream_t *stream = stream_new(job->firmware, job->observer);
    const uint64_t received = read_batches(job, stream);
    const int status = wait_for_status();
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    if (fcntl(pipe_ends[0], F_SETFL, O_NONBLOCK) != 0 || read(pipe_ends[0], &(char){0}, 1) != 0)
        fail("%s: ended and left QEMU running; make it start QEMU with exec", job->words[0]);
    stream_add(stream, channel->batch, MIN(channel->word_count - received, CHANNEL_BATCH_WORDS));
    stream_finish(stream, channel->begun);
    close(pipe_ends[0]);
    close(plugin);
    close(memory);
    return (emulator_end_t){stream, status, is_stopping, was_interrupted};
}

int emulator_own_words(int argc, char *const *argv)
{
    int count = 1;
    while (count < argc && strcmp(argv[count], "--") != 0)
        count++;
    for (int i = 2; count == argc && i < argc; i++)
        if (strstr(argv[i], "qemu-system"))
            fail_usage("put -- before '%s'", argv[i]);
    return count;
}
