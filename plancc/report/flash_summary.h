/* What plancc prints of a plan for a flash budget. */
#ifndef PLANCC_REPORT_FLASH_SUMMARY_H
#define PLANCC_REPORT_FLASH_SUMMARY_H

#include "plancc/job/job.h"
#include "plancc/sim/estimate.h"

/* The flash before and after, and what is paged and kept. The image must have its names. */
void flash_summary_print(const job_t *job, const image_t *image);

/* The slowdown of the runs, one for each profile, with other buffers and other budgets. The job's
 * program is left with another choice of blocks. */
void flash_summary_print_curves(job_t *job, const outcome_t *outcome, const estimate_t *runs);

#endif
