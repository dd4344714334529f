/* The passes that need no more of an instruction set than its `survey_isa_t`, in their order. */
#ifndef PARTITIONER_FIRMWARE_PASSES_H
#define PARTITIONER_FIRMWARE_PASSES_H

#include "partitioner/firmware/survey.h"

/* map.c: which bytes are code, and where its instructions and functions start. */
void survey_map_text(survey_t *survey);
void survey_mark_instructions(survey_t *survey); /* again, after more bytes were found to be code */

/* ways_in.c: warns of code outside the text that the profiles saw call it through a pointer. */
void survey_check_ways_in(const survey_t *survey);

/* data.c: which data must stay at its address. */
void survey_keep_data(survey_t *survey);

/* residents.c. Each gives a function a reason to be resident, unless it has one. All but the last
 * bring what it calls. The first follows pointers through data too, and warns if it finds none; the
 * second looks only at the pointers and tables that the functions hold. */
void survey_keep_closure(survey_t *survey, uint32_t address, const char *reason);
void survey_keep_callees(survey_t *survey, uint32_t address, const char *reason);
bool survey_keep_hooks(survey_t *survey); /* returns whether one of them fetches units */
void survey_keep_alone(survey_t *survey, uint32_t function, const char *reason);

/* start_up.c: keeps what runs before variables are set up. */
void survey_keep_start_up(survey_t *survey, uint32_t reset);

/* sightings.c: what the witness adds. The first comes before survey_keep_data. The second adds to
 * each resident function what it was seen to call through pointers, and the third keeps what was
 * seen in one way without its callees. */
void survey_keep_seen_reads(survey_t *survey);
void survey_keep_seen_callees(survey_t *survey);
void survey_keep_seen(survey_t *survey, sighting_kind_t kind, const char *reason);

/* blocks.c */
void survey_cut_blocks(survey_t *survey);

/* room.c: where the runtime goes, and the list of all that stays. */
void survey_place_runtime(survey_t *survey);
void survey_list_data(survey_t *survey);

#endif
