/* From an executable to a program, by way of the back end of its ISA. */
#ifndef PARTITIONER_LOAD_LOAD_H
#define PARTITIONER_LOAD_LOAD_H

#include "partitioner/program.h"

/* The profiles, if any, must be of this very file. They prove what they ran to be code. */
program_t *program_load(const char *path, profile_t *const *profiles, size_t profile_count);

/* The same, with functions kept resident: those in `names`, a list with commas or NULL, and those
 * that `image`, which may be NULL, was made to keep. */
program_t *program_load_keeping(const char *path, profile_t *const *profiles, size_t profile_count,
                                const char *names, const image_t *image);

/* For a flash budget. It has all its blocks until partitioner/squeeze/budget.h has chosen. */
program_t *program_load_squeezed(const char *path, profile_t *const *profiles,
                                 size_t profile_count);

void program_free(program_t *program);

#endif
