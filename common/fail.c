/* Error messages. A control character in a user's path must not break the one-line rule. */
#include "common/fail.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/progress.h"

enum { MESSAGE_BYTES = 8192 };

static void (*_Atomic clean_up)(void);

void fail_set_clean_up(void (*function)(void))
{
    clean_up = function;
}

static _Noreturn void stop(int status, const char *format, va_list arguments)
{
    char message[MESSAGE_BYTES];
    vsnprintf(message, sizeof message, format, arguments);
    for (char *c = message; *c; c++)
        if ((unsigned char)*c < ' ')
            *c = '?';
    const char *tool = program_invocation_short_name;
    progress_end();
    fflush(stdout);
    if (status == 2)
        fprintf(stderr, "%s: %s; see '%s --help'\n", tool, message, tool);
    else
        fprintf(stderr, "%s: %s\n", tool, message);
    if (clean_up)
        clean_up();
    _exit(status); /* other threads may still be running */
}

void fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    stop(1, format, arguments);
}

void fail_usage(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    stop(2, format, arguments);
}
