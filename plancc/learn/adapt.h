/* Tunes the server's adaptive scheme. */
#ifndef PLANCC_LEARN_ADAPT_H
#define PLANCC_LEARN_ADAPT_H

#include "plancc/job/job.h"

/* Sets each plan's window and threshold to those that do best on the request's tuning run, and says
 * what they gain. */
void adapt_tune(const job_t *job, const outcome_t *outcome);

#endif
