/* Which bytes of the text are code and which data.
 *
 * The assembler's mapping symbols say where each begins. Merged strings have none, so what follows
 * the end of a function without a new symbol is taken as both. */
#include "common/fail.h"
#include "partitioner/firmware/passes.h"

enum { MOST_LEAD_BYTES = 64 };

static bool is_mapping(const symbol_t *symbol)
{
    const char *name = symbol->name;
    return name[0] == '$' && name[1] && (name[2] == '\0' || name[2] == '.');
}

/* Marks where a state begins, and how far sized symbols reach. Mapping symbols lose their names,
 * which must not become those of functions. */
static void mark_symbols(survey_t *survey, uint32_t *code_ends, uint32_t *object_ends)
{
    program_t *program = survey->program;
    bool has_mapping = false;
    for (size_t i = 0; i < program->binary->symbols.count; i++) {
        symbol_t *symbol = &program->binary->symbols.items[i];
        const uint64_t at = symbol->address - program->base;
        if (!symbol->defined || at >= program->text_bytes || symbol->type == STT_TLS)
            continue;
        const uint32_t end = (uint32_t)MIN(at + symbol->size_bytes, UINT32_MAX);
        if (is_mapping(symbol)) {
            has_mapping = true;
            survey->marks[at] |=
                MARK_RUN | (symbol->name[1] == survey->isa->mapping_letter ? MARK_CODE : MARK_DATA);
            symbol->name = "";
        } else if (symbol->type == STT_FUNC) {
            survey->marks[at] |= MARK_FUNCTION;
            code_ends[at] = MAX(code_ends[at], end);
        } else if (symbol->type != STT_SECTION) {
            const bool is_label = symbol->type == STT_NOTYPE && symbol->binding == STB_LOCAL;
            survey->marks[at] |= is_label ? MARK_LABEL : MARK_NAMED;
            object_ends[at] =
                symbol->type == STT_OBJECT ? MAX(object_ends[at], end) : object_ends[at];
        }
    }
    if (!has_mapping && !(survey->isa->may_lack_mapping && survey->sized_functions.count > 0))
        fail("%s: has no mapping symbols to tell its code from its data; give the firmware as it "
             "was before strip",
             program->binary->path);
}

static bool follows_dead_end(const survey_t *survey, uint32_t address)
{
    const step_t narrow = survey->isa->step(survey->program, address - 2);
    const step_t wide = survey->isa->step(survey->program, address - 4);
    return (narrow.size_bytes == 2 && !narrow.runs_on) || (wide.size_bytes == 4 && !wide.runs_on);
}

/* A function may start with a few instructions before its symbol and count them in its size, as
 * newlib's strcmp does. Its size then covers as many bytes of whatever follows it. */
static void trim_sizes(const survey_t *survey, uint32_t *code_ends)
{
    uint32_t covered = 0;
    uint32_t lead = UINT32_MAX; /* where code that no function covers has begun */
    for (uint32_t at = 0; at + 1 < survey->program->text_bytes; at++) {
        if (survey_has(survey, at, MARK_FUNCTION)) {
            const uint32_t end = code_ends[at] - (at - lead);
            if (lead < at && at - lead <= MOST_LEAD_BYTES && end >= at + 4 && end < code_ends[at] &&
                end <= survey->program->text_bytes && follows_dead_end(survey, end))
                code_ends[at] = end;
            covered = MAX(covered, code_ends[at]);
            lead = UINT32_MAX;
        } else if (survey_has(survey, at, MARK_RUN)) {
            const bool is_lead = at >= covered && survey_has(survey, at, MARK_CODE) &&
                                 !survey->isa->step(survey->program, at).is_no_op;
            lead = is_lead ? at : UINT32_MAX;
        }
    }
}

static void mark_section(survey_t *survey, const section_t *section, const uint32_t *code_ends,
                         const uint32_t *object_ends)
{
    const uint32_t start = (uint32_t)(section->address - survey->program->base);
    uint16_t state = MARK_DATA;
    uint32_t code_end = 0; /* 0 if no function says */
    uint32_t object_end = 0;
    for (uint32_t at = start; at < start + section->size_bytes; at++) {
        uint16_t *marks = &survey->marks[at];
        if (*marks & (MARK_RUN | MARK_FUNCTION)) {
            state = *marks & MARK_CODE || !(*marks & MARK_DATA) ? MARK_CODE : MARK_DATA;
            code_end = code_end > at ? code_end : 0;
        }
        if (code_ends[at] > at)
            code_end = MAX(code_end, code_ends[at]);
        if (object_ends[at] > at && !(*marks & MARK_CODE))
            object_end = MAX(object_end, object_ends[at]);
        *marks &= (uint16_t) ~(MARK_CODE | MARK_DATA);
        if (at < object_end || state == MARK_DATA)
            *marks |= MARK_DATA;
        else
            *marks |= code_end && at >= code_end ? MARK_CODE | MARK_UNSURE : MARK_CODE;
    }
}

void survey_mark_instructions(survey_t *survey)
{
    program_t *program = survey->program;
    for (uint32_t at = 0; at < program->text_bytes; at++)
        survey->marks[at] &= (uint16_t) ~(MARK_START | MARK_BOUND);
    uint32_t bound = 0;
    for (uint32_t at = 0; at + 1 < program->text_bytes;) {
        const step_t in = survey->isa->step(program, at);
        bool is_cut = in.size_bytes == 4 && survey_has(survey, at + 2, MARK_RUN);
        for (uint32_t inside = 2; inside < in.size_bytes; inside += 2)
            is_cut |= survey_has(survey, at + inside, MARK_FUNCTION);
        if (!survey_has(survey, at, MARK_CODE) || is_cut ||
            !survey_has(survey, at + in.size_bytes - 1U, MARK_CODE)) {
            at += 2;
            bound = 0;
            continue;
        }
        bound = survey_has(survey, at, MARK_FUNCTION) ? 0 : bound;
        survey->marks[at] |= bound ? MARK_START | MARK_BOUND : MARK_START;
        bound = bound ? bound - 1 : in.bound_count;
        at += in.size_bytes;
    }
}

void survey_map_text(survey_t *survey)
{
    program_t *program = survey->program;
    const binary_t *binary = program->binary;
    uint32_t *code_ends = NEW(uint32_t, program->text_bytes);
    uint32_t *object_ends = NEW(uint32_t, program->text_bytes);
    mark_symbols(survey, code_ends, object_ends);
    trim_sizes(survey, code_ends);
    for (size_t i = 0; i < binary->sections.count; i++)
        if (binary->sections.items[i].executable)
            mark_section(survey, &binary->sections.items[i], code_ends, object_ends);
    survey_mark_instructions(survey);
    for (uint32_t at = 0; at < program->text_bytes; at++)
        if (at == 0 || (survey->marks[at] & MARK_FUNCTION))
            PUSH(program->functions, (function_t){at, ""});
    survey->reasons = NEW(const char *, program->functions.count);
    survey->is_urgent = NEW(bool, program->functions.count);
    free(code_ends);
    free(object_ends);
}
