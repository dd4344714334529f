/* What both ways of paging firmware make of the profiles' witness (formats/profile/witness.h). */
#ifndef PARTITIONER_FIRMWARE_WITNESS_H
#define PARTITIONER_FIRMWARE_WITNESS_H

#include "partitioner/firmware/survey.h"

/* Calls `keep` for each stretch of code that was read as data and is small enough to stay as it is,
 * with offsets. Warns of any other reading. */
typedef void witness_keeper_t(void *context, uint32_t start, uint32_t end);
void witness_judge_reads(const survey_t *survey, witness_keeper_t *keep, void *context);

/* The function at an absolute address, in the text or not, for a message. */
const char *witness_name_at(const program_t *program, uint32_t address);

/* The functions of the text that a sighting has a byte in, as the first and how many. */
range_t witness_functions(const program_t *program, const sighting_t *seen);

#endif
