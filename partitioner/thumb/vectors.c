/* Finds a Cortex-M's vector table, and its length. */
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "partitioner/thumb/passes.h"

enum { SYSTEM_VECTORS = 16, MAX_VECTORS = 512, LEAST_STACK_TOP = 1 << 12 };

static bool is_handler(const survey_t *survey, uint32_t value)
{
    return (value & 1) &&
           survey_has(survey, value - 1 - (uint32_t)survey->program->base, MARK_START);
}

/* A handler may also be in RAM, or in a ROM or another image that the file knows by a symbol. */
static bool is_vector(const survey_t *survey, uint32_t value)
{
    const binary_t *binary = survey->program->binary;
    if (value == 0 || is_handler(survey, value))
        return true;
    const section_t *home = binary_section_at(binary, value);
    return (value & 1) &&
           (survey_is_in_function(survey, value - 1 - (uint32_t)survey->program->base) ||
            (home && !home->executable && home->address != binary_load_address(binary, home)));
}

static bool speaks_of_vectors(const char *name)
{
    return strcasestr(name, "vec") || strcasestr(name, "isr") || strcasestr(name, "interrupts");
}

/* Whether a literal holds the address, or with `in_data` any word at all. */
static bool is_pointed_at(const survey_t *survey, uint32_t address, bool in_data)
{
    const program_t *program = survey->program;
    for (size_t i = 0; i < program->binary->sections.count; i++) {
        const section_t *section = &program->binary->sections.items[i];
        for (uint64_t at = -section->address % 4; at + 4 <= section->size_bytes; at += 4) {
            const uint32_t offset = (uint32_t)(section->address + at - program->base);
            if (le_get32(section->bytes + at) == address &&
                !survey_has(survey, offset, MARK_CODE) &&
                (in_data || survey_is_in_function(survey, offset)))
                return true;
        }
    }
    return false;
}

/* A table may be made of several arrays. One that the program uses is some other table of
 * functions.
 */
static bool continues_table(const survey_t *survey, const section_t *section,
                            const symbol_t *object)
{
    if (speaks_of_vectors(section->name) && section->size_bytes <= 4 * MAX_VECTORS)
        return true;
    uint32_t other_count = 0;
    for (uint32_t at = 0; at < object->size_bytes && at < 4 * MAX_VECTORS; at += 4)
        other_count += !is_vector(
            survey, (uint32_t)program_read(survey->program, (uint32_t)object->address + at, 4));
    return object->size_bytes % 4 == 0 && other_count <= object->size_bytes / 32 &&
           !is_pointed_at(survey, (uint32_t)object->address, !speaks_of_vectors(object->name));
}

/* Symbols give the table's size. Without one it goes on while its words are handlers or zero. It
 * may also go on in the next section. */
static uint32_t count_vectors(const survey_t *survey, uint32_t start)
{
    const program_t *program = survey->program;
    const section_t *first = binary_section_at(program->binary, start);
    uint32_t count = 2;
    while (count < MAX_VECTORS) {
        const uint32_t at = start + 4 * count;
        const section_t *section = binary_section_at(program->binary, at);
        const symbol_t *object = survey_object_at(survey, at);
        if (!section || !binary_bytes_at(program->binary, at, 4) ||
            (section != first && !speaks_of_vectors(section->name)) ||
            survey_has(survey, at - (uint32_t)program->base, MARK_CODE))
            break;
        if (object && (object->address <= start || continues_table(survey, section, object)))
            count = (uint32_t)MIN(
                MAX((object->address + object->size_bytes - start) / 4, count + 1), MAX_VECTORS);
        else if (count < SYSTEM_VECTORS ||
                 (!object && is_vector(survey, (uint32_t)program_read(program, at, 4))))
            count++;
        else
            break;
    }
    return count;
}

/* 0 if no table starts here. The processor ignores the low bits of the first stack pointer. */
static int likeness(const survey_t *survey, uint64_t address)
{
    const binary_t *binary = survey->program->binary;
    const uint8_t *words = address % 64 == 0 ? binary_bytes_at(binary, address, 8) : NULL;
    if (!words || !is_handler(survey, le_get32(words + 4)))
        return 0;
    const uint32_t stack = le_get32(words) & ~3U;
    const section_t *home = binary_section_at(binary, stack - 4);
    const section_t *section = binary_section_at(binary, address);
    const bool has_stack =
        stack >= LEAST_STACK_TOP && (!home || (home->writable && !home->executable));
    const bool has_fault_handler =
        is_handler(survey, (uint32_t)program_read(survey->program, (uint32_t)address + 12, 4));
    const bool is_entry = le_get32(words + 4) == ((uint32_t)binary->header.e_entry | 1);
    if (section->address != binary_load_address(binary, section))
        return 1;
    return has_stack && (has_fault_handler || is_entry) ? 4
           : is_entry                                   ? 3
           : has_stack || section->address == address   ? 2
                                                        : 0;
}

/* The table starts a section, or has a symbol, which in assembly may have no size. Of two that look
 * alike, the processor starts from the lower. */
void thumb_find_vectors(survey_t *survey)
{
    const binary_t *binary = survey->program->binary;
    int best = 0;
    bool is_at_section = false;
    for (size_t i = 0; i < binary->sections.count + binary->symbols.count; i++) {
        const bool is_section = i < binary->sections.count;
        const uint64_t address = is_section
                                     ? binary->sections.items[i].address
                                     : binary->symbols.items[i - binary->sections.count].address;
        const int score = likeness(survey, address);
        const bool is_lower = score == best && !is_at_section && address < survey->vectors;
        if ((score > best || is_lower) && (is_section || score >= 3)) {
            is_at_section = is_section;
            best = score;
            survey->vectors = (uint32_t)address;
        }
    }
    if (best == 0)
        fail("%s: no section starts with a Cortex-M vector table; link it with start-up code, and "
             "KEEP the table first in flash",
             binary->path);
    survey->vector_count = count_vectors(survey, survey->vectors);
}
