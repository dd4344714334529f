/* One self-erasing status line, shown only when standard error is a terminal. */
#ifndef COMMON_PROGRESS_H
#define COMMON_PROGRESS_H

#include <stdint.h>

void progress_show(const char *stage, uint64_t done, uint64_t total);
void progress_end(void);

/* Goes before each stage from now on, for a job that passes through them many times. NULL ends it.
 */
void progress_set_heading(const char *text);

#endif
