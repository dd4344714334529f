/* Kept code has its branches and literal loads adjusted, so data must never be taken for it. Inside
 * a function's symbol, the mapping symbols tell the two apart. Elsewhere they do not, as merged
 * strings have none, so there an instruction counts only if control is known to reach it. */
#include "partitioner/squeeze/passes.h"

static int by_address(const void *a, const void *b)
{
    const routine_t *first = a;
    const routine_t *second = b;
    return first->address != second->address ? COMPARE(first->address, second->address)
                                             : COMPARE(second->end, first->end);
}

static void list_routines(squeeze_t *squeeze)
{
    const program_t *program = squeeze->program;
    for (uint32_t i = 0; i < program->functions.count; i++) {
        const uint32_t address = program_absolute(program, program->functions.items[i].address);
        PUSH(squeeze->routines,
             (routine_t){.name = "",
                         .address = address,
                         .code_end = address,
                         .end = program_absolute(program, program_function_end(program, i)),
                         .parent = NO_ROUTINE});
    }
    for (size_t i = 0; i < program->binary->symbols.count; i++) {
        const symbol_t *symbol = &program->binary->symbols.items[i];
        const uint32_t address = (uint32_t)symbol->address;
        const uint32_t end = address + (uint32_t)symbol->size_bytes;
        const loaded_t *section = squeeze_section_at(squeeze, address);
        if (symbol->type != STT_FUNC || !symbol->defined || !section)
            continue;
        if (section->is_text) {
            routine_t *routine = &squeeze->routines.items[squeeze_routine_at(squeeze, address)];
            routine->code_end = MAX(routine->code_end, MIN(end, routine->end));
            routine->name = *routine->name ? routine->name : symbol->name;
        } else {
            const uint32_t limit = section->address + section->size_bytes;
            PUSH(squeeze->routines, (routine_t){.name = symbol->name,
                                                .address = address,
                                                .code_end = MIN(MAX(end, address), limit),
                                                .end = end > address ? MIN(end, limit) : limit,
                                                .held = "it is not in the text",
                                                .parent = NO_ROUTINE});
        }
    }
    routine_t *outside = squeeze->routines.items + program->functions.count;
    const size_t count = squeeze->routines.count - program->functions.count;
    memory_sort(outside, count, sizeof *outside, by_address);
    for (size_t i = 0; i + 1 < count; i++)
        outside[i].end = MIN(outside[i].end, outside[i + 1].address);
}

typedef struct {
    squeeze_t *squeeze;
    u32s_t pending;
} prover_t;

static bool is_doubted(const survey_t *survey, uint32_t at)
{
    return survey_has(survey, at, MARK_UNSURE) && at % 2 == 0;
}

static void follow(prover_t *prover, uint32_t at)
{
    if (is_doubted(prover->squeeze->survey, at))
        PUSH(prover->pending, at);
}

/* What follows a call at the end of a function's symbol is no part of it. */
static void follow_step(prover_t *prover, uint32_t at, const step_t *step, bool was_sure)
{
    const survey_t *survey = prover->squeeze->survey;
    if (step->has_target)
        follow(prover, step->target);
    if (!step->is_no_op || !was_sure)
        if (step->runs_on || survey_has(survey, at, MARK_BOUND) || (step->is_call && !was_sure))
            follow(prover, at + step->size_bytes);
}

static void prove(prover_t *prover, uint32_t at)
{
    survey_t *survey = prover->squeeze->survey;
    if (!is_doubted(survey, at) || at + 2 > survey->program->text_bytes)
        return;
    const step_t step = survey->isa->step(survey->program, at);
    if (!survey_has(survey, at + step.size_bytes - 1U, MARK_UNSURE))
        return;
    for (uint32_t i = 0; i < step.size_bytes; i++)
        survey->marks[at + i] &= (uint16_t) ~(MARK_UNSURE | MARK_DATA);
    for (uint32_t i = 0; i < step.size_bytes; i++)
        survey->marks[at + i] |= i ? MARK_CODE : MARK_CODE | MARK_START;
    for (uint32_t i = 0, next = at + step.size_bytes;
         i < step.bound_count && is_doubted(survey, next); i++) {
        survey->marks[next] |= MARK_BOUND;
        next += survey->isa->step(survey->program, next).size_bytes;
    }
    follow_step(prover, at, &step, false);
}

void squeeze_prove_code(squeeze_t *squeeze, const u32s_t *seeds)
{
    survey_t *survey = squeeze->survey;
    const program_t *program = squeeze->program;
    prover_t prover = {squeeze, {0}};
    list_routines(squeeze);
    for (uint32_t at = 0; at < program->text_bytes; at++) {
        uint16_t *marks = &survey->marks[at];
        if (!(*marks & MARK_CODE) ||
            ((squeeze->bytes[at] & BYTE_COVERED) && !(*marks & MARK_UNSURE)))
            continue;
        *marks =
            (uint16_t)((*marks & ~(MARK_CODE | MARK_START | MARK_BOUND)) | MARK_DATA | MARK_UNSURE);
        if (*marks & (MARK_RUN | MARK_FUNCTION))
            follow(&prover, at);
    }
    for (uint32_t at = 0; at < program->text_bytes; at += 2) {
        if (!survey_has(survey, at, MARK_START))
            continue;
        const step_t step = survey->isa->step(program, at);
        follow_step(&prover, at, &step, true);
    }
    for (size_t i = 0; i < seeds->count; i++)
        follow(&prover, seeds->items[i]);
    while (prover.pending.count > 0)
        prove(&prover, prover.pending.items[--prover.pending.count]);
    free(prover.pending.items);
}
