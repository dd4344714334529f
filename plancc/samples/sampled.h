/* Samples of the program counter, wherever a profile is taken. docs/boards.md explains them. */
#ifndef PLANCC_SAMPLES_SAMPLED_H
#define PLANCC_SAMPLES_SAMPLED_H

#include <stdio.h>

#include "plancc/job/request.h"

/* profile_open, but of samples it makes up a run, of the build that the request names and they
 * suit. That is a guess, so it must never be given to program_load. Says on `report` what it found.
 If they are of packed firmware, it may give the search its earlier image. */
profile_t *sampled_open(const char *path, request_t *request, FILE *report);

#endif
