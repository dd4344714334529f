/* What two runs come to, as text or as JSON. */
#ifndef PROFILER_FRAGCHECK_VERDICT_H
#define PROFILER_FRAGCHECK_VERDICT_H

#include "profiler/fragcheck/trial.h"

/* Prints it, and returns whether they ran the same. */
bool verdict_print(const trial_t *original, const trial_t *packed, bool as_json);

#endif
