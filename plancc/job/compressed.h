/* What a compressed store adds to planning for a flash budget. Without one, these do nothing. */
#ifndef PLANCC_JOB_COMPRESSED_H
#define PLANCC_JOB_COMPRESSED_H

#include "plancc/job/job.h"

/* Once the program is open: refuses what cannot go with it, and sets the search's terms. */
void compressed_prepare(job_t *job);

/* Gives the outcome's image the sizes of its units as they will be stored. */
void compressed_measure(const job_t *job, const outcome_t *outcome);

#endif
