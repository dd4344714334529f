/* The passes that need no more of an instruction set than its `survey_isa_t`, in their order. */
#ifndef PARTITIONER_FIRMWARE_PASSES_H
#define PARTITIONER_FIRMWARE_PASSES_H

#include "partitioner/firmware/survey.h"

/* map.c: which bytes are code, and where its instructions and functions start. */
void survey_map_text(survey_t *survey);

/* data.c: which data must stay at its address. */
void survey_keep_data(survey_t *survey);

/* residents.c. Each gives a function a reason to be resident, unless it has one. All but the last
 * bring what it calls, and the second says whether there is such a function. */
void survey_keep_closure(survey_t *survey, uint32_t address, const char *reason);
bool survey_keep_named(survey_t *survey, const char *name, const char *reason);
void survey_keep_hooks(survey_t *survey, uint32_t reset);
void survey_keep_alone(survey_t *survey, uint32_t function, const char *reason);

/* blocks.c */
void survey_cut_blocks(survey_t *survey);

/* room.c: where the runtime goes, and the list of all that stays. */
void survey_place_runtime(survey_t *survey);
void survey_list_data(survey_t *survey);

#endif
