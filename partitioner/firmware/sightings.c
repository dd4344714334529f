/* What the profiles' witness adds to the analysis of firmware whose whole text is paged. */
#include "partitioner/firmware/passes.h"
#include "partitioner/firmware/witness.h"

/* A copy needs the literals that follow its last instruction. */
static void mark_read(void *context, uint32_t start, uint32_t end)
{
    survey_t *survey = context;
    const program_t *program = survey->program;
    if (survey_has(survey, start, MARK_FUNCTION))
        end = program_function_end(program, program_function_at(program, end - 1));
    for (uint32_t at = start & ~1U; at < MIN((end + 1) & ~1U, program->text_bytes); at++)
        survey->marks[at] |= MARK_READ;
}

void survey_keep_seen_reads(survey_t *survey)
{
    witness_judge_reads(survey, mark_read, survey);
}

static uint32_t offset_of(const survey_t *survey, uint32_t address)
{
    return address - (uint32_t)survey->program->base;
}

/* Returns whether it kept anything. */
static bool keep_seen_callees(survey_t *survey)
{
    const program_t *program = survey->program;
    bool has_kept = false;
    for (size_t i = 0; i < program->sightings.count; i++) {
        const sighting_t *seen = &program->sightings.items[i];
        const uint32_t site = offset_of(survey, seen->by);
        const uint32_t callee = offset_of(survey, seen->address);
        if (seen->kind != SEEN_CALLED || !survey_has(survey, site, MARK_START) ||
            !survey_has(survey, callee, MARK_START))
            continue;
        const uint32_t caller = program_function_at(program, site);
        if (!survey->reasons[program_function_at(program, callee)] && survey->reasons[caller]) {
            survey_keep_callees(survey, callee, survey->reasons[caller]);
            has_kept = true;
        }
    }
    return has_kept;
}

void survey_keep_seen_callees(survey_t *survey)
{
    while (keep_seen_callees(survey))
        continue;
}

void survey_keep_seen(survey_t *survey, sighting_kind_t kind, const char *reason)
{
    const program_t *program = survey->program;
    for (size_t i = 0; i < program->sightings.count; i++) {
        const sighting_t *seen = &program->sightings.items[i];
        const range_t functions =
            seen->kind == kind ? witness_functions(program, seen) : (range_t){0};
        for (uint32_t k = 0; k < functions.size_bytes; k++)
            survey_keep_alone(survey, functions.address + k, reason);
    }
}
