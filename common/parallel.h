/* Independent jobs spread over the machine's cores. PLANCC_THREADS overrides their number. */
#ifndef COMMON_PARALLEL_H
#define COMMON_PARALLEL_H

#include <stddef.h>

/* Calls `job(context, i)` for each i below `count`, in any order. Calls from a job run in turn. */
void parallel_for(size_t count, void (*job)(void *context, size_t index), void *context);

#endif
