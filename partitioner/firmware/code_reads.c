#include "partitioner/firmware/code_reads.h"

#include <string.h>

#include "common/warn.h"

void code_reads_warn(const survey_t *survey, uint32_t reader, const char *what, const char *name)
{
    warn_that("%s: '%s' at 0x%x seems to read %s%s, and instructions do not stay at their "
              "addresses; link code that is copied to run from RAM, and leave checksums and "
              "searches of the text out of this build",
              survey->program->binary->path, survey_name_at(survey, reader),
              program_absolute(survey->program, reader), what, name);
}

bool code_reads_speaks_of_code(const char *name)
{
    static const char *const words[] = {"text", "flash", "rom", "code", "image_end"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasestr(name, words[i]))
            return !strcasestr(name, "data");
    return false;
}

u32s_t code_reads_list_ends(const program_t *program, uint32_t start)
{
    enum { MOST_IMAGE_BYTES = 1 << 24 };
    const uint32_t last =
        program_absolute(program, program->functions.items[program->functions.count - 1].address);
    u32s_t ends = {0};
    for (size_t i = 0; i < program->binary->symbols.count; i++) {
        const symbol_t *symbol = &program->binary->symbols.items[i];
        if (symbol->type == STT_NOTYPE && symbol->binding != STB_LOCAL && symbol->address > last &&
            symbol->address - last < MOST_IMAGE_BYTES &&
            (start != 0 || code_reads_speaks_of_code(symbol->name)))
            PUSH(ends, (uint32_t)symbol->address);
    }
    return ends;
}

bool code_reads_saw_checksum(const program_t *program)
{
    for (size_t i = 0; i < program->sightings.count; i++)
        if (program->sightings.items[i].kind == SEEN_READ &&
            program->sightings.items[i].size_bytes > program->text_bytes / 4)
            return true;
    return false;
}

static bool is_small_leaf(const survey_t *survey, uint32_t function)
{
    enum { MOST_BYTES = 128 };
    const program_t *program = survey->program;
    const uint32_t start = program->functions.items[function].address;
    const symbol_t *symbol = survey_function_at(survey, start);
    bool is_leaf = symbol && symbol->size_bytes <= MOST_BYTES;
    for (uint32_t at = start; is_leaf && at < start + symbol->size_bytes; at += 2)
        is_leaf = !survey_has(survey, at, MARK_START) || !survey->isa->step(program, at).is_call;
    return is_leaf;
}

u32s_t code_reads_with_helpers(const survey_t *survey, uint32_t function)
{
    const program_t *program = survey->program;
    u32s_t functions = {0};
    PUSH(functions, function);
    for (uint32_t at = program->functions.items[function].address;
         at < program_function_end(program, function); at += 2) {
        const step_t step =
            survey_has(survey, at, MARK_START) ? survey->isa->step(program, at) : (step_t){0};
        const uint32_t callee = step.has_target && survey_has(survey, step.target, MARK_FUNCTION)
                                    ? program_function_at(program, step.target)
                                    : function;
        if (callee != function && is_small_leaf(survey, callee))
            PUSH(functions, callee);
    }
    return functions;
}
