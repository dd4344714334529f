#include "common/warn.h"

#include <errno.h>
#include <search.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "common/memory.h"
#include "common/progress.h"

enum { MESSAGE_BYTES = 8192 };

static void *said;

static int by_text(const void *a, const void *b)
{
    return strcmp(a, b);
}

void warn_that(const char *format, ...)
{
    char message[MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    for (char *c = message; *c; c++)
        if ((unsigned char)*c < ' ')
            *c = '?';
    if (tfind(message, &said, by_text))
        return;
    tsearch(memory_format("%s", message), &said, by_text);
    progress_end();
    fflush(stdout);
    fprintf(stderr, "%s: warning: %s\n", program_invocation_short_name, message);
}
