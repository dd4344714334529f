/* A staged file is written beside its destination and renamed over it on commit. A destination
 * that is not a regular file (a pipe, /dev/null) is written directly, and a link is followed.
 *
 * A signal that would end the process removes the staged files first. It waits while their list
 * changes, and so never comes between the renames of one commit. */
#include "common/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/memory.h"

typedef struct {
    char *temporary, *path;
} staged_t;

static VECTOR(staged_t) staged;

/* Who may read the outputs besides their owner. A group counts only if it is the secrets' own. */
static struct {
    mode_t closed;
    bool needs_group;
    gid_t group;
} privacy;

static const int ending_signals[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGABRT, SIGUSR1,
                                     SIGUSR2, SIGPIPE, SIGALRM, SIGTERM, SIGXCPU};

static void discard_and_end(int number)
{
    output_discard_all();
    raise(number);
}

/* Returns the mask to go back to. A signal that the tool ignores or handles is left to it. */
static sigset_t hold_signals(void)
{
    struct sigaction action = {.sa_handler = discard_and_end, .sa_flags = (int)SA_RESETHAND};
    sigemptyset(&action.sa_mask);
    for (size_t i = 0; i < COUNT_OF(ending_signals); i++)
        sigaddset(&action.sa_mask, ending_signals[i]);
    sigset_t before;
    pthread_sigmask(SIG_BLOCK, &action.sa_mask, &before);
    for (size_t i = 0; i < COUNT_OF(ending_signals); i++) {
        struct sigaction old;
        if (sigaction(ending_signals[i], NULL, &old) == 0 && old.sa_handler == SIG_DFL)
            sigaction(ending_signals[i], &action, NULL);
    }
    fail_set_clean_up(output_discard_all);
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then an error, as a full disk is */
    return before;
}

static _Noreturn void cannot_write(const char *path)
{
    fail("%s: cannot write: %s; check the path, its permissions and the free space", path,
         strerror(errno));
}

void output_refuse_input(const char *output, const char *input)
{
    struct stat out;
    struct stat in;
    if (stat(output, &out) == 0 && stat(input, &in) == 0 && out.st_dev == in.st_dev &&
        out.st_ino == in.st_ino)
        fail("%s: this output is also an input; choose another output name", output);
}

void output_holds(const char *input)
{
    struct stat status;
    if (stat(input, &status) != 0)
        return;
    if (!(status.st_mode & S_IRGRP))
        privacy.closed |= S_IRWXG;
    if (status.st_mode & S_IROTH)
        return;
    privacy.closed |= S_IRWXO;
    if (privacy.needs_group && privacy.group != status.st_gid)
        privacy.closed |= S_IRWXG;
    privacy.needs_group = true;
    privacy.group = status.st_gid;
}

static mode_t closed_for(const struct stat *status)
{
    return privacy.closed | (privacy.needs_group && status->st_gid != privacy.group ? S_IRWXG : 0);
}

bool output_is_too_open(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && (status.st_mode & closed_for(&status)) != 0;
}

bool output_is_discarded(const char *path)
{
    struct stat status;
    struct stat null;
    return stat(path, &status) == 0 && S_ISCHR(status.st_mode) && stat("/dev/null", &null) == 0 &&
           status.st_rdev == null.st_rdev;
}

char *output_beside(const char *path, char *companion)
{
    if (output_is_discarded(path)) {
        free(companion);
        return memory_format("%s", path);
    }
    char *copy = memory_format("%s", companion);
    char *folder = realpath(dirname(copy), NULL);
    if (folder && (strcmp(folder, "/dev") == 0 || strncmp(folder, "/proc/", strlen("/proc/")) == 0))
        fail("%s: another file has to go beside it, as %s; name a file in an ordinary folder", path,
             companion);
    free(folder);
    free(copy);
    return companion;
}

void output_check(const char *path)
{
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    if (exists && S_ISDIR(status.st_mode)) {
        errno = EISDIR;
        cannot_write(path);
    }
    if (exists && !S_ISREG(status.st_mode))
        return;
    char *copy = memory_format("%s", path);
    if (access(dirname(copy), W_OK) != 0)
        cannot_write(path);
    free(copy);
}

static void write_all(int file, const char *path, const uint8_t *data, size_t size_bytes)
{
    while (size_bytes > 0) {
        const ssize_t written = write(file, data, size_bytes);
        if (written < 0)
            cannot_write(path);
        data += written;
        size_bytes -= (size_t)written;
    }
}

static int open_temporary(const char *path, bool executable)
{
    char *real = realpath(path, NULL);
    if (!real)
        real = memory_format("%s", path);
    char *temporary = memory_format("%s.XXXXXX", real);
    const sigset_t signals = hold_signals();
    const int file = mkstemp(temporary);
    if (file < 0)
        cannot_write(path);
    PUSH(staged, (staged_t){temporary, real});
    pthread_sigmask(SIG_SETMASK, &signals, NULL);
    const mode_t mask = umask(0);
    umask(mask);
    struct stat status;
    if (fstat(file, &status) != 0 ||
        fchmod(file, (executable ? 0777U : 0666U) & ~(mask | closed_for(&status))) != 0)
        cannot_write(path);
    return file;
}

void output_stage(const char *path, const void *data, size_t size_bytes, bool executable)
{
    struct stat status;
    const bool special = stat(path, &status) == 0 && !S_ISREG(status.st_mode);
    const int file = special ? open(path, O_WRONLY) : open_temporary(path, executable);
    if (file < 0)
        cannot_write(path);
    write_all(file, path, data, size_bytes);
    if (close(file) != 0)
        cannot_write(path);
}

void output_commit(void)
{
    const sigset_t signals = hold_signals();
    for (size_t i = 0; i < staged.count; i++)
        if (rename(staged.items[i].temporary, staged.items[i].path) != 0)
            cannot_write(staged.items[i].path);
    for (size_t i = 0; i < staged.count; i++) {
        free(staged.items[i].temporary);
        free(staged.items[i].path);
    }
    staged.count = 0;
    pthread_sigmask(SIG_SETMASK, &signals, NULL);
}

void output_discard_all(void)
{
    for (size_t i = 0; i < staged.count; i++)
        unlink(staged.items[i].temporary);
}

void output_flush_stdout(void)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        cannot_write("standard output");
}
