/* Finding the file that a profile recorded, after a move or a rebuild. Only its hash identifies it.
 */
#ifndef PLANCC_CARRY_CARRY_PROGRAM_H
#define PLANCC_CARRY_CARRY_PROGRAM_H

#include "formats/profile/profile.h"

/* Whether there is a regular file that can be read, with this SHA-256. */
bool carry_file_has_hash(const char *path, const uint8_t *hash);
bool carry_file_hash_starts(const char *path, const uint8_t *hash, size_t hash_bytes);

/* Returns whether the file is at the profile's `program_path`, which is changed if it is found near
 * the profile instead. */
bool carry_locate_program(profile_t *profile);

/* The file's path: `given` unless that is NULL or wrong. Stops with an error if it is nowhere. */
char *carry_find_profiled(const profile_t *profile, const char *given);

/* Stages a copy of the profiled file beside its profile, for when it has been built again. Does
 * nothing if the copy is there or the folder is read-only. */
void carry_keep_program(const profile_t *profile, const char *program_path);

#endif
