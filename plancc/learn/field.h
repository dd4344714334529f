/* Planning again from the logs that devices kept. */
#ifndef PLANCC_LEARN_FIELD_H
#define PLANCC_LEARN_FIELD_H

#include "plancc/job/job.h"

/* Takes the logs out of the request's profiles, and reads them and their images. If nothing else
 * names the program, the logs do. */
void field_open(job_t *job);

/* Tells the job's budget and its trace, before anything is paged. The job must have logs. */
void field_apply(job_t *job, budget_t *budget);

/* Says how much of what is now paged is a guess. */
void field_print(const job_t *job);

/* Stops with an error if `path` is one of the logs. */
void field_refuse_output(const job_t *job, const char *path);

void field_close(job_t *job);

#endif
