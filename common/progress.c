#include "common/progress.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

enum { NOT_SHOWN = -1 };

static atomic_int shown_percent = NOT_SHOWN;
static const char *_Atomic shown_stage;
static char heading[64];

/* This is called from inner loops, so it asks only once. */
static bool is_watched(void)
{
    static atomic_int answer = -1;
    if (answer < 0)
        answer = isatty(STDERR_FILENO);
    return answer;
}

void progress_set_heading(const char *text)
{
    snprintf(heading, sizeof heading, "%s%s", text ? text : "", text ? ", " : "");
}

void progress_show(const char *stage, uint64_t done, uint64_t total)
{
    if (!is_watched())
        return;
    const int percent = total ? (int)(100.0 * (double)done / (double)total) : 0;
    if (percent == shown_percent && stage == shown_stage)
        return;
    shown_percent = percent;
    shown_stage = stage;
    fprintf(stderr, "\r%s%s: %d%%\033[K", heading, stage, percent);
}

void progress_end(void)
{
    if (atomic_exchange(&shown_percent, NOT_SHOWN) != NOT_SHOWN)
        fputs("\r\033[K", stderr);
}
