#include "common/progress.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

static atomic_bool shown;

void progress_show(const char *stage, uint64_t done, uint64_t total)
{
    if (!isatty(STDERR_FILENO))
        return;
    fprintf(stderr, "\r%s: %.0f%%\033[K", stage, total ? 100.0 * (double)done / (double)total : 0);
    shown = true;
}

void progress_end(void)
{
    if (atomic_exchange(&shown, false))
        fputs("\r\033[K", stderr);
}
