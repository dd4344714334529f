/* Finds a Cortex-M's vector table, and its length. */
#include "common/fail.h"
#include "formats/base/le.h"
#include "partitioner/thumb/passes.h"

enum { SYSTEM_VECTORS = 16, MAX_VECTORS = 512 };

static bool is_handler(const survey_t *survey, uint32_t value)
{
    return (value & 1) &&
           survey_has(survey, value - 1 - (uint32_t)survey->program->base, MARK_START);
}

static bool starts_with_vectors(const survey_t *survey, const section_t *section)
{
    return section->size_bytes >= 8 && is_handler(survey, le_get32(section->bytes + 4));
}

/* A symbol gives the table's size. Without one it goes on while its words are handlers or zero. */
static uint32_t count_vectors(const survey_t *survey, const section_t *section)
{
    const binary_t *binary = survey->program->binary;
    const uint32_t limit = (uint32_t)MIN(section->size_bytes / 4, MAX_VECTORS);
    uint32_t count = 2;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->address == section->address && symbol->type == STT_OBJECT)
            count = MAX(count, (uint32_t)MIN(symbol->size_bytes / 4, limit));
    }
    if (count >= SYSTEM_VECTORS)
        return count;
    for (; count < limit; count++) {
        const uint32_t value = le_get32(section->bytes + 4 * (size_t)count);
        const uint32_t at = (uint32_t)(section->address - survey->program->base) + 4 * count;
        const section_t *home = binary_section_at(binary, value);
        const bool is_foreign = (value & 1) && home && !home->executable &&
                                home->address != binary_load_address(binary, home);
        if (survey_has(survey, at, MARK_CODE) ||
            (count >= SYSTEM_VECTORS && value != 0 && !is_handler(survey, value) && !is_foreign))
            break;
    }
    return count;
}

/* The table starts a section: the one whose reset vector is the entry point, or else the lowest. */
void thumb_find_vectors(survey_t *survey)
{
    const binary_t *binary = survey->program->binary;
    const section_t *found = NULL;
    for (size_t i = binary->sections.count; i-- > 0;) {
        const section_t *section = &binary->sections.items[i];
        if (!starts_with_vectors(survey, section) || section->address % 64 != 0)
            continue;
        const uint32_t entry = (uint32_t)binary->header.e_entry | 1;
        if (!found || le_get32(found->bytes + 4) != entry || le_get32(section->bytes + 4) == entry)
            found = section;
    }
    if (!found)
        fail("%s: no section starts with a Cortex-M vector table; link it with start-up code, and "
             "KEEP the table first in flash",
             binary->path);
    survey->vectors = (uint32_t)found->address;
    survey->vector_count = count_vectors(survey, found);
}
