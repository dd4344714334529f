/* What the back ends share in finding code that reads instructions. */
#ifndef PARTITIONER_FIRMWARE_CODE_READS_H
#define PARTITIONER_FIRMWARE_CODE_READS_H

#include "partitioner/firmware/survey.h"

/* Whether a link script's label of this name would mark code. */
bool code_reads_speaks_of_code(const char *name);

/* The labels in flash that come after all the code. If the image starts at 0, where any null
 * pointer leads, only those that speak of code. The caller frees the list. */
u32s_t code_reads_list_ends(const program_t *program, uint32_t start);

/* Whether a recorded run read much of the text, which has a warning of its own. */
bool code_reads_saw_checksum(const program_t *program);

/* A function and its small callees, into which a compiler may have moved a constant argument. The
 * caller frees the list. */
u32s_t code_reads_with_helpers(const survey_t *survey, uint32_t function);

/* `reader` is an offset. `what` and `name` together say what it reads. */
void code_reads_warn(const survey_t *survey, uint32_t reader, const char *what, const char *name);

#endif
