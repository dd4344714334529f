/* What unit tests share: assertions, seeded numbers, a scratch file, and a way to watch code that
 * stops the program. */
#ifndef TESTS_UNIT_CHECKS_H
#define TESTS_UNIT_CHECKS_H

#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/memory.h"

#define CHECK(condition) ((condition) ? (void)0 : fail("%s:%d: %s", __FILE__, __LINE__, #condition))

static inline uint32_t random_below(uint64_t *seed, size_t limit)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((*seed >> 32) * limit >> 32);
}

/* Replaces the contents of a file that vanishes with the test, and returns its path. */
static inline const char *scratch_file(const void *data, size_t size_bytes)
{
    static int file = -1;
    static char path[32];
    if (file < 0)
        file = memfd_create("scratch", 0);
    CHECK(ftruncate(file, 0) == 0 && pwrite(file, data, size_bytes, 0) == (ssize_t)size_bytes);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    return path;
}

typedef struct {
    int status;
    char output[2048]; /* both streams */
} outcome_t;

typedef void action_t(const char *argument);

/* Runs the action in a child, which must not crash. */
static inline outcome_t outcome_of(action_t *action, const char *argument)
{
    int ends[2];
    CHECK(pipe(ends) == 0);
    const pid_t child = fork();
    if (child == 0) {
        dup2(ends[1], STDOUT_FILENO);
        dup2(ends[1], STDERR_FILENO);
        action(argument);
        _exit(0);
    }
    close(ends[1]);
    outcome_t outcome = {0};
    FILE *output = fdopen(ends[0], "r");
    CHECK(fread(outcome.output, 1, sizeof outcome.output, output) < sizeof outcome.output);
    fclose(output);
    CHECK(waitpid(child, &outcome.status, 0) == child && WIFEXITED(outcome.status));
    outcome.status = WEXITSTATUS(outcome.status);
    return outcome;
}

static inline bool is_error(const outcome_t *outcome, int status, const char *text)
{
    const char *output = outcome->output;
    if (outcome->status == status && strstr(output, text) &&
        strchr(output, '\n') == output + strlen(output) - 1)
        return true;
    fprintf(stderr, "wanted '%s', got status %d and: %s\n", text, outcome->status, output);
    return false;
}

/* The action stops with `status` and one line that holds `text`. */
static inline bool stops(action_t *action, const char *argument, int status, const char *text)
{
    const outcome_t outcome = outcome_of(action, argument);
    return is_error(&outcome, status, text);
}

/* Given a file of these bytes, `read` stops with one line that names the file and `cause`. */
static inline bool refuses(action_t *read, const void *data, size_t size_bytes, const char *cause)
{
    const char *path = scratch_file(data, size_bytes);
    const outcome_t outcome = outcome_of(read, path);
    return is_error(&outcome, 1, path) && is_error(&outcome, 1, cause);
}

#endif
