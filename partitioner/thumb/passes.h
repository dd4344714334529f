/* The Thumb back end's own part in the survey of a firmware. */
#ifndef PARTITIONER_THUMB_PASSES_H
#define PARTITIONER_THUMB_PASSES_H

#include "formats/image/thumb_features.h"
#include "formats/image/thumb_gates.h"
#include "partitioner/elf/veneers.h"
#include "partitioner/firmware/survey.h"
#include "partitioner/thumb/decode.h"

/* A block's end is `bl` to one of libgcc's switch helpers. */
enum { BLOCK_CALLS_SWITCH = BLOCK_ISA_FLAG };

#define THUMB_VTOR 0xe000ed08U

/* steps.c */
extern const survey_isa_t thumb_survey_isa;

/* squeeze_backend.c */
extern const isa_t thumb_squeezed_isa;

/* far_calls.c */
extern const veneers_t thumb_veneers;

/* attributes.c: stops with an error unless the firmware is for a Cortex-M that is supported. */
uint32_t thumb_features(const binary_t *binary);

/* The passes, in order. */
void thumb_find_vectors(survey_t *survey);
void thumb_find_raw_code(survey_t *survey);
void thumb_follow_references(survey_t *survey);
void thumb_find_system_accesses(survey_t *survey);
void thumb_warn_of_system_accesses(const survey_t *survey);
void thumb_find_code_reads(survey_t *survey);
void thumb_find_device_stores(survey_t *survey);
void thumb_find_ways_in(survey_t *survey);
void thumb_choose_residents(survey_t *survey);

/* pointers.c: for `survey_isa_t`. */
void thumb_trace_pointers(survey_t *survey);

/* references.c: whether one of libgcc's switch helpers starts at the address. */
bool thumb_is_switch_helper(const survey_t *survey, uint32_t address);

static inline bool thumb_is_wide(const survey_t *survey)
{
    return survey->features & THUMB_HAS_WIDE;
}

static inline bool thumb_has_long_exits(const survey_t *survey)
{
    const program_t *program = survey->program;
    const bool is_all_near =
        program->most_buffer_bytes > 0 && program->most_buffer_bytes <= THUMB_SHORT_REACH_BYTES;
    return !thumb_is_wide(survey) && !program->keeps_old_units && !is_all_near;
}

/* sightings.c: the accesses to VTOR that a run made and that were not found. */
void thumb_add_seen_accesses(survey_t *survey);

#endif
