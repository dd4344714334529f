/* Keeps in flash the code that may run while a miss could not be served: between a lock and its
 * unlock, and, if the only driver is one that blocks, with interrupts masked or before the
 * scheduler starts. */
#ifndef PARTITIONER_SQUEEZE_LOCKS_H
#define PARTITIONER_SQUEEZE_LOCKS_H

#include "formats/profile/profile.h"
#include "partitioner/program.h"

/* After budget_keep. `pairs` is a list of LOCK:UNLOCK with commas between, or NULL. The profiles
 * must be of this very firmware. */
void locks_keep(program_t *program, const char *pairs, profile_t *const *profiles,
                size_t profile_count);

#endif
