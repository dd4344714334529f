/* Time against flash, from plans that are made for each budget with one buffer size. */
#ifndef PLANCC_REPORT_FLASH_CURVE_H
#define PLANCC_REPORT_FLASH_CURVE_H

#include "plancc/job/job.h"
#include "plancc/report/subject.h"
#include "plancc/sim/estimate.h"

typedef struct {
    uint32_t flash_bytes, paged_bytes;
    counts_t counts;
    bool is_own; /* it is the plan that is reported on */
} flash_point_t;

typedef struct {
    uint32_t original_bytes;
    VECTOR(flash_point_t) points; /* by rising flash */
} flash_curve_t;

/* The point of a plan that has been made. It is scored on all the runs together. */
flash_curve_t flash_curve_begin(const image_t *image, const plan_t *plan, const cost_t *cost,
                                const estimate_t *runs, size_t run_count);

/* Adds the least flash that will do, and each of these percentages of the original that is more.
 * The list ends in 0. The job's program is left with another choice of blocks. */
void flash_curve_add(flash_curve_t *curve, job_t *job, const uint8_t *percentages, int effort,
                     const estimate_t *runs, size_t run_count);

/* The whole curve of a report. `program` has all its blocks, or is NULL for the one point. */
flash_curve_t flash_curve_make(const report_t *report, program_t *program);

#endif
