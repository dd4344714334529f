/* Opening what a request names: profiles, miss logs, and the program or its image. */
#ifndef PLANCC_CLI_INPUTS_H
#define PLANCC_CLI_INPUTS_H

#include "plancc/job/job.h"

/* The request must be filled in. */
void job_open(job_t *job);
void job_close(job_t *job);

#endif
