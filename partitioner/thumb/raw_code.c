/* Instructions that were written as numbers, which the assembler marks as data. Data is code if an
 * instruction runs on into it, or a branch leads there. What follows a call or a trap may instead
 * be its arguments, so that is taken as both. */
#include "formats/base/le.h"
#include "partitioner/firmware/passes.h"
#include "partitioner/thumb/passes.h"

/* Returns for each byte whether an instruction loads it, or takes its address. */
static bool *find_loaded(const survey_t *survey)
{
    const program_t *program = survey->program;
    bool *is_loaded = NEW(bool, program->text_bytes);
    for (uint32_t at = 0; at < program->text_bytes; at += 2) {
        if (!survey_has(survey, at, MARK_START) || survey_has(survey, at, MARK_UNSURE))
            continue;
        const thumb_instruction_t in = thumb_decode(program, at);
        const bool loads = in.kind == THUMB_LITERAL || in.kind == THUMB_ADR ||
                           (in.kind == THUMB_LOAD_PC && in.base == THUMB_PC);
        for (uint32_t i = 0; loads && i < MAX(in.width, 1U) && in.target + i < program->text_bytes;
             i++)
            is_loaded[in.target + i] = true;
    }
    return is_loaded;
}

static bool is_raw(const survey_t *survey, const bool *is_loaded, uint32_t at)
{
    return survey_has(survey, at, MARK_DATA) && survey_has(survey, at + 1, MARK_DATA) &&
           !is_loaded[at];
}

/* Up to the first instruction that does not run on. Returns whether there was any. */
static bool take_as_code(survey_t *survey, const bool *is_loaded, uint32_t at, uint16_t marks)
{
    const uint32_t start = at;
    for (bool runs_on = true; runs_on && is_raw(survey, is_loaded, at);) {
        const step_t in = survey->isa->step(survey->program, at);
        if (in.size_bytes == 4 && !is_raw(survey, is_loaded, at + 2))
            break;
        for (const uint32_t end = at + in.size_bytes; at < end; at++)
            survey->marks[at] = (uint16_t)((survey->marks[at] & ~(MARK_DATA | MARK_RUN)) | marks);
        runs_on = in.runs_on || (marks & MARK_UNSURE);
    }
    return at > start;
}

/* Whether the data here lies between two instructions of one function. */
static bool is_enclosed(const survey_t *survey, const bool *is_loaded, uint32_t at)
{
    bool is_fill = true;
    for (; is_raw(survey, is_loaded, at); at += 2)
        is_fill &= survey->isa->is_fill(le_get16(survey->program->text + at));
    return !is_fill && survey_has(survey, at, MARK_START) &&
           !survey_has(survey, at, MARK_FUNCTION | MARK_UNSURE);
}

/* No-ops and zeros pad the way to a pool, so they run on only if what precedes them does. */
static bool find_once(survey_t *survey)
{
    const program_t *program = survey->program;
    bool *is_loaded = find_loaded(survey);
    bool has_found = false;
    bool runs_on = false;
    for (uint32_t at = 0; at < program->text_bytes; at += 2) {
        if (survey_has(survey, at, MARK_FUNCTION) &&
            !survey_object_at(survey, program_absolute(program, at)))
            has_found |= take_as_code(survey, is_loaded, at, MARK_CODE);
        runs_on = survey_has(survey, at, MARK_FUNCTION) ||
                  (runs_on && !survey_has(survey, at, MARK_DATA));
        if (!survey_has(survey, at, MARK_START) || survey_has(survey, at, MARK_UNSURE))
            continue;
        const thumb_instruction_t in = thumb_decode(program, at);
        const step_t step = survey->isa->step(program, at);
        const uint32_t next = at + in.size_bytes;
        const bool may_come_back =
            in.kind == THUMB_CALL || in.kind == THUMB_CALL_REGISTER || in.kind == THUMB_SVC;
        if (!step.is_no_op && !survey->isa->is_fill(in.first))
            runs_on = (step.runs_on || survey_has(survey, at, MARK_BOUND)) && !may_come_back;
        if (step.has_target)
            has_found |= take_as_code(survey, is_loaded, in.target, MARK_CODE);
        if (runs_on && !survey_object_at(survey, program_absolute(program, next)) &&
            (is_enclosed(survey, is_loaded, next) || survey_is_in_function(survey, next)))
            has_found |= take_as_code(survey, is_loaded, next, MARK_CODE);
        else if (may_come_back && is_enclosed(survey, is_loaded, next) &&
                 !(in.kind == THUMB_CALL && thumb_is_switch_helper(survey, in.target)))
            has_found |= take_as_code(survey, is_loaded, next, MARK_CODE | MARK_UNSURE | MARK_READ);
    }
    free(is_loaded);
    return has_found;
}

/* Each round follows one more branch from such code to more of it. */
void thumb_find_raw_code(survey_t *survey)
{
    enum { MOST_ROUNDS = 32 };
    for (int round = 0; round < MOST_ROUNDS && find_once(survey); round++)
        survey_mark_instructions(survey);
}
