/* Planning for a flash budget. */
#ifndef PLANCC_JOB_FLASH_H
#define PLANCC_JOB_FLASH_H

#include "formats/image/image_squeeze.h"
#include "plancc/job/job.h"

/* Plans what the request asks for: its budget, or the least flash that meets its target. The job's
 * program is left with the blocks that are paged. A budget that cannot be met is an error. */
outcome_t flash_solve(job_t *job);

/* One plan, for `flash_bytes` or if those are too few for the least that will do. */
outcome_t flash_plan(job_t *job, uint32_t flash_bytes, int effort);

uint32_t flash_most_unit_bytes(const program_t *program);

/* What a squeezed image comes to once it is packed. */
typedef struct {
    uint32_t flash_bytes, runtime_bytes;
    uint32_t excess_bytes;  /* by which it runs into a section at an address of its own */
    uint32_t fixed_address; /* of that one, or else of the last such; 0 if there is none */
} flash_use_t;

flash_use_t flash_use_of(const image_t *image);

/* The job's budget, which is made at the first call. */
budget_t *flash_budget(job_t *job);

#endif
