/* What the back ends share in finding code that reads instructions. */
#ifndef PARTITIONER_FIRMWARE_CODE_READS_H
#define PARTITIONER_FIRMWARE_CODE_READS_H

#include "partitioner/firmware/survey.h"

/* Whether a link script's label of this name would mark code. */
bool code_reads_speaks_of_code(const char *name);

/* `reader` is an offset. `what` and `name` together say what it reads. */
void code_reads_warn(const survey_t *survey, uint32_t reader, const char *what, const char *name);

#endif
