/* Carrying a profile over to another build of its program. docs/internals.md has the method. */
#ifndef PLANCC_CARRY_CARRY_H
#define PLANCC_CARRY_CARRY_H

#include "partitioner/group/hot.h"

/* Puts the profiles that were recorded from the file at `path` first, and returns their number.
 * Unless `may_carry`, any other is an error. */
size_t carry_sort_profiles(profile_t **profiles, size_t count, const char *path, bool may_carry);

/* Closes `profile`, and returns the run that `program` would have made in its place. That is a
 * guess, so it must never be given to program_load. `profiled_path` is where the profiled file is
 * now, or NULL to look for it. Prints how much matched. */
profile_t *carry_profile(profile_t *profile, const char *profiled_path, const program_t *program);

/* hot_find, but it marks no entries: a carried run does not show how a block was reached. */
hot_t *carry_find_hot(program_t *program, const trace_t *trace);

#endif
