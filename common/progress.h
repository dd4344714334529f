/* One self-erasing status line, shown only when standard error is a terminal. */
#ifndef COMMON_PROGRESS_H
#define COMMON_PROGRESS_H

#include <stdint.h>

void progress_show(const char *stage, uint64_t done, uint64_t total);
void progress_end(void);

#endif
