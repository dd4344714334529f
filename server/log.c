#include "server/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>

enum { LINE_BYTES = 1024, LIMITED_LINES = 10 };

static void write_line(const char *format, va_list arguments)
{
    char line[LINE_BYTES];
    vsnprintf(line, sizeof line, format, arguments);
    for (char *c = line; *c; c++)
        if ((unsigned char)*c < ' ')
            *c = c[1] ? '?' : 0;
    char stamp[sizeof "2000-01-01T00:00:00Z"];
    struct tm fields;
    strftime(stamp, sizeof stamp, "%FT%TZ", gmtime_r(&(time_t){time(NULL)}, &fields));
    fprintf(stderr, "%s %s\n", stamp, line);
}

void log_event(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(format, arguments);
    va_end(arguments);
}

void log_limited(const char *format, ...)
{
    static time_t second;
    static unsigned lines;
    if (time(NULL) != second) {
        if (lines > LIMITED_LINES)
            log_event("%u more lines about clients were left out", lines - LIMITED_LINES);
        second = time(NULL);
        lines = 0;
    }
    if (++lines > LIMITED_LINES)
        return;
    va_list arguments;
    va_start(arguments, format);
    write_line(format, arguments);
    va_end(arguments);
}
