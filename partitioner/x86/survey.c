#include "partitioner/x86/survey.h"

#include "formats/base/le.h"

enum { MAX_CASES = 1 << 16 };

x86_instruction_t survey_instruction(survey_t *survey, uint32_t address)
{
    if (!(survey->marks[address] & MARK_TEXT))
        return (x86_instruction_t){0};
    const x86_instruction_t instruction =
        x86_parse(survey->program->text + address, survey->size_bytes - address);
    if (instruction.size_bytes == 0 ||
        !(survey->marks[address + instruction.size_bytes - 1] & MARK_TEXT))
        return (x86_instruction_t){0};
    return instruction;
}

bool survey_mark(survey_t *survey, uint64_t address, uint16_t marks)
{
    if (address >= survey->size_bytes || !(survey->marks[address] & MARK_TEXT))
        return false;
    survey->marks[address] |= marks;
    return true;
}

bool survey_is_boundary(const survey_t *survey, uint32_t address)
{
    return (survey->marks[address] & MARK_START) ||
           (address > 0 && (survey->marks[address - 1] & MARK_START) &&
            survey->program->text[address - 1] == X86_LOCK_PREFIX);
}

/* Code that follows a function's known extent counts as another function. */
void survey_list_functions(survey_t *survey)
{
    program_t *program = survey->program;
    program->functions.count = 0;
    bool in_extent = false;
    for (uint32_t address = 0; address < survey->size_bytes; address++) {
        const uint16_t marks = survey->marks[address];
        const bool strays = in_extent && (marks & (MARK_START | MARK_EXTENT)) == MARK_START;
        const bool starts_section =
            address == 0 || (marks & MARK_TEXT) != (survey->marks[address - 1] & MARK_TEXT);
        if ((marks & MARK_FUNCTION) || strays || starts_section) {
            PUSH(program->functions, (function_t){address, ""});
            in_extent = marks & MARK_EXTENT;
        }
    }
}

uint32_t survey_function_end(const survey_t *survey, uint32_t function)
{
    const program_t *program = survey->program;
    return function + 1 < program->functions.count ? program->functions.items[function + 1].address
                                                   : survey->size_bytes;
}

void survey_keep(survey_t *survey, uint32_t address, uint32_t size_bytes, const char *reason)
{
    for (const uint32_t end = address + size_bytes; address < end;) {
        const uint32_t start = address;
        for (; address < end && !(survey->marks[address] & MARK_KEPT); address++)
            survey->marks[address] |= MARK_KEPT;
        if (address > start)
            PUSH(survey->program->residents, (resident_t){start, address - start, reason});
        else
            address++;
    }
}

uint32_t survey_case_address(const survey_t *survey, uint64_t table, uint32_t index)
{
    const program_t *program = survey->program;
    const uint64_t at = table + (uint64_t)index * CASE_BYTES;
    const uint8_t *bytes = binary_bytes_at(program->binary, at, CASE_BYTES);
    const uint64_t in_text = at - program->base;
    if (!bytes || index >= MAX_CASES ||
        (in_text < survey->size_bytes && (survey->marks[in_text] & MARK_CODE)))
        return UINT32_MAX;
    const uint64_t address = table + (uint64_t)(int32_t)le_get32(bytes) - program->base;
    if (address >= survey->size_bytes || !(survey->marks[address] & MARK_TEXT) ||
        address == table - program->base)
        return UINT32_MAX;
    const bool splits_instruction =
        (survey->marks[address] & MARK_CODE) && !survey_is_boundary(survey, (uint32_t)address);
    return splits_instruction ? UINT32_MAX : (uint32_t)address;
}

/* Gives each place that a relative jump table at `table` could lead to a door. */
static void open_table(survey_t *survey, uint64_t table)
{
    for (uint32_t index = 0;; index++) {
        const uint32_t address = survey_case_address(survey, table, index);
        if (address == UINT32_MAX)
            return;
        survey->marks[address] |= CASE_MARKS;
    }
}

/* Every byte is tried as an instruction. A door that nothing uses does no harm. */
void survey_keep_unknown(survey_t *survey, uint32_t start, uint32_t end, const char *reason)
{
    const uint16_t reached = MARK_DOOR | MARK_LEADER;
    survey_keep(survey, start, end - start, reason);
    for (uint32_t address = start; address < end; address++) {
        const x86_instruction_t instruction = survey_instruction(survey, address);
        if (instruction.size_bytes == 0 || (instruction.traits & X86_ODD))
            continue;
        const uint64_t target = survey_target(address, &instruction);
        if (survey_branches(&instruction))
            survey_mark(survey, target, reached | MARK_ENTRY);
        if (survey_goes_on(&instruction) && address + instruction.size_bytes == end)
            survey_mark(survey, end, reached);
        if (instruction.rip_at && (instruction.traits & X86_LEA)) {
            survey_mark(survey, target, reached | MARK_ENTRY);
            open_table(survey, survey->program->base + target);
        }
        if (instruction.constant && survey->program->binary->header.e_type == ET_EXEC)
            survey_mark(survey, instruction.constant - survey->program->base, reached);
    }
}

void survey_keep_function(survey_t *survey, uint32_t address, const char *reason)
{
    const uint32_t function = program_function_at(survey->program, address);
    const uint32_t start = survey->program->functions.items[function].address;
    const uint32_t end = survey_function_end(survey, function);
    for (address = start; address < end; address++) {
        if ((survey->marks[address] & (MARK_TEXT | MARK_KEPT)) == MARK_TEXT) {
            survey_keep_unknown(survey, start, end, reason);
            return;
        }
    }
}
