/* Planning for the sizes that a request gives, or for the slowdown that it allows. */
#ifndef PLANCC_JOB_TARGET_H
#define PLANCC_JOB_TARGET_H

#include "plancc/job/job.h"

/* Plans what the request asks for: its sizes, or the smallest buffer that meets its target (one of
 * its sizes, if it has any). */
outcome_t job_solve(const job_t *job);

#endif
