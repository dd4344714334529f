/* Planning again from a server's miss logs. */
#ifndef PLANCC_LEARN_LOGS_H
#define PLANCC_LEARN_LOGS_H

#include "plancc/job/job.h"

/* Moves the miss logs among the request's profiles to its `log_paths`. */
void logs_find(request_t *request);

/* Sets what was served, and adds the logs' runs to the job's trace. */
void logs_add(job_t *job);

/* Goes back to the served plan or image wherever the outcome is not clearly better. */
void logs_keep_gains(const job_t *job, outcome_t *outcome);

/* Says what the outcome is likely to gain, and what it asks of clients. */
void logs_print(const job_t *job, const outcome_t *outcome);

#endif
