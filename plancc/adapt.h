/* plancc's part in serving: learning from miss logs, and tuning the adaptive scheme. */
#ifndef PLANCC_ADAPT_H
#define PLANCC_ADAPT_H

#include "plancc/job.h"

/* Moves the miss logs among the request's profiles to its `log_paths`. */
void adapt_find_logs(request_t *request);

/* Adds the logs' runs to the job's trace. */
void adapt_add_logs(const job_t *job);

/* Sets each plan's window and threshold to those that do best on the request's tuning run, and says
 * what they gain. */
void adapt_tune(const job_t *job, const outcome_t *outcome);

#endif
