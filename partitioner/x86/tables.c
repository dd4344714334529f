/* Switch tables of 32-bit distances. Any address that a function with an indirect jump computes is
 * tried as one. Too many cases cost only a record and a door each; a missed one still runs, found
 * through the image's directory. Tables of whole pointers need nothing: their cases are taken. */
#include "partitioner/x86/passes.h"

/* Whether decoding on from the code or the table before it leads exactly to `address`. A table that
 * is read past its end gives addresses in the middle of instructions. */
static bool is_in_step(survey_t *survey, uint32_t address, uint32_t function_start, uint64_t table)
{
    uint32_t at = address;
    while (at > function_start && !(survey->marks[at - 1] & MARK_CODE))
        at--;
    const uint64_t in_text = table - survey->program->base;
    if (in_text >= at && in_text < address)
        return true;
    for (uint8_t size_bytes = 1; at < address && size_bytes > 0; at += size_bytes)
        size_bytes = survey_instruction(survey, at).size_bytes;
    return at == address;
}

/* A case proves bytes to be code only inside the function that uses the table. */
static void follow_table(survey_t *survey, uint64_t table, uint64_t table_end, uint32_t function)
{
    const program_t *program = survey->program;
    const uint32_t start = program->functions.items[function].address;
    const uint32_t end = survey_function_end(survey, function);
    uint64_t room = (table_end - table) / CASE_BYTES;
    for (uint32_t index = 0; index < room; index++) {
        const uint32_t address = survey_case_address(survey, table, index);
        if (address == UINT32_MAX)
            return;
        if (program->base + address > table)
            room = MIN(room, (program->base + address - table) / CASE_BYTES);
        const uint16_t marks = survey->marks[address];
        const bool is_inside = address > start && address < end &&
                               (marks & MARK_EXTENT) == (survey->marks[start] & MARK_EXTENT);
        if (is_inside && !(marks & MARK_CODE)) {
            if (!is_in_step(survey, address, start, table))
                return;
            PUSH(survey->pending, address);
        }
        if (!is_inside)
            PUSH(survey->cases, (reference_t){start, address});
        survey->marks[address] |= CASE_MARKS;
    }
}

static int by_destination(const void *a, const void *b)
{
    const reference_t *first = a;
    const reference_t *second = b;
    return first->to != second->to ? COMPARE(first->to, second->to)
                                   : COMPARE(first->from, second->from);
}

void x86_follow_tables(survey_t *survey, const bool *jumps_indirectly)
{
    SORT(survey->references, by_destination);
    const reference_t *references = survey->references.items;
    uint64_t next_object = UINT64_MAX;
    for (size_t i = survey->references.count; i-- > 0;) {
        if (i + 1 < survey->references.count && references[i + 1].to != references[i].to)
            next_object = references[i + 1].to;
        const uint32_t function = program_function_at(survey->program, references[i].from);
        if (jumps_indirectly[function])
            follow_table(survey, references[i].to, next_object, function);
    }
}
