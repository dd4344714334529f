/* The passes over a survey. backend.c runs them. */
#ifndef PARTITIONER_X86_PASSES_H
#define PARTITIONER_X86_PASSES_H

#include "partitioner/x86/survey.h"

void x86_find_roots(survey_t *survey);
void x86_descend(survey_t *survey);
void x86_follow_tables(survey_t *survey, const bool *jumps_indirectly);
void x86_sweep_gaps(survey_t *survey, const bool *jumps_indirectly);
void x86_keep_the_rest(survey_t *survey);
void x86_cut_blocks(survey_t *survey);
void x86_find_red_zones(survey_t *survey);
void x86_place_doors(survey_t *survey);
void x86_find_spare_flags(survey_t *survey);

#endif
