/* What plancc says of a plan for a flash budget. */
#ifndef PLANCC_REPORT_FLASH_SUMMARY_H
#define PLANCC_REPORT_FLASH_SUMMARY_H

#include "plancc/job/job.h"

/* The job's program must be the one that the image was made from. */
void flash_summary_print(const job_t *job, const image_t *image);

#endif
