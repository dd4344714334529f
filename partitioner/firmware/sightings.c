/* What the profiles' witness adds to the analysis of firmware whose whole text is paged. */
#include "common/warn.h"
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

static bool ran_in_handler(const program_t *program, uint32_t address)
{
    for (size_t i = 0; i < program->sightings.count; i++) {
        const sighting_t *seen = &program->sightings.items[i];
        if (seen->kind == SEEN_IN_HANDLER && address - seen->address < seen->size_bytes)
            return true;
    }
    return false;
}

/* An svc stays in flash, and its reads are not among the sightings. */
static void warn_of_reads_by_handlers(const survey_t *survey)
{
    enum { MOST_INSTRUCTION_BYTES = 4 };
    const program_t *program = survey->program;
    for (size_t i = 0; i < program->sightings.count; i++) {
        const sighting_t *seen = &program->sightings.items[i];
        if (seen->kind == SEEN_READ && seen->size_bytes <= MOST_INSTRUCTION_BYTES &&
            survey_has(survey, seen->address - (uint32_t)program->base, MARK_START) &&
            ran_in_handler(program, seen->by))
            warn_that(
                "%s: '%s' was seen to read an instruction in a handler, and the stacked pc of "
                "paged code cannot be read through; plan with --flash",
                program->binary->path, witness_name_at(program, seen->by));
    }
}

void survey_keep_seen_reads(survey_t *survey)
{
    warn_of_reads_by_handlers(survey);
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
