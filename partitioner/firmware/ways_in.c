/* Code that is made at run time, or lies in ROM, has no instructions to look at. The witness of a
 * recorded run shows what it called. */
#include "common/warn.h"
#include "formats/profile/witness.h"
#include "partitioner/firmware/passes.h"

/* A boot loader or a radio stack calls by way of the vectors, which will lead to the runtime. */
static bool is_unseen_way_in(const survey_t *survey, const sighting_t *seen)
{
    const uint32_t base = (uint32_t)survey->program->base;
    if (seen->kind != SEEN_CALLED || !survey_has(survey, seen->address - base, MARK_START) ||
        survey_has(survey, seen->by - base, MARK_START) ||
        survey_is_in_function(survey, seen->by - base))
        return false;
    for (uint32_t i = 1; i < survey->vector_count; i++)
        if (program_read(survey->program, survey->vectors + 4 * i, 4) ==
            seen->address + survey->isa->code_bit)
            return false;
    for (size_t i = 0; i < survey->ways_in.count; i++)
        if (survey->ways_in.items[i].target == seen->address - base)
            return false;
    return true;
}

void survey_check_ways_in(const survey_t *survey)
{
    const program_t *program = survey->program;
    for (size_t i = 0; i < program->profile_count; i++) {
        const profile_t *profile = program->profiles[i];
        for (size_t k = 0; k < profile->sighting_count; k++) {
            const sighting_t *seen = &profile->sightings[k];
            if (!is_unseen_way_in(survey, seen))
                continue;
            warn_that(
                "%s: code at 0x%x, which is no function of the firmware's, calls '%s' at an "
                "address that will hold no code; plan with --flash, which keeps pointers good",
                program->binary->path, seen->by,
                survey_name_at(survey, seen->address - (uint32_t)program->base));
            return;
        }
    }
}
