/* Finding the symbol that holds an address. */
#include "partitioner/firmware/survey.h"

/* The largest comes last among those at one address, so a search finds it. */
static int by_address(const void *a, const void *b)
{
    const extent_t *first = a;
    const extent_t *second = b;
    if (first->address != second->address)
        return COMPARE(first->address, second->address);
    const int sizes = COMPARE(first->symbol->size_bytes, second->symbol->size_bytes);
    return sizes ? sizes : COMPARE(first->symbol, second->symbol);
}

void survey_index_symbols(survey_t *survey)
{
    const binary_t *binary = survey->program->binary;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        const extent_t extent = {(uint32_t)symbol->address, symbol};
        if (symbol->defined && symbol->size_bytes > 0 && symbol->type == STT_OBJECT)
            PUSH(survey->objects, extent);
        if (symbol->defined && symbol->size_bytes > 0 && symbol->type == STT_FUNC)
            PUSH(survey->sized_functions, extent);
    }
    SORT(survey->objects, by_address);
    SORT(survey->sized_functions, by_address);
}

static const symbol_t *symbol_at(const extents_t *extents, uint32_t absolute)
{
    const size_t after = COUNT_UP_TO(*extents, address, absolute);
    const symbol_t *symbol = after > 0 ? extents->items[after - 1].symbol : NULL;
    return symbol && absolute - symbol->address < symbol->size_bytes ? symbol : NULL;
}

const symbol_t *survey_object_at(const survey_t *survey, uint32_t absolute)
{
    return symbol_at(&survey->objects, absolute);
}

const symbol_t *survey_function_at(const survey_t *survey, uint32_t address)
{
    return symbol_at(&survey->sized_functions, program_absolute(survey->program, address));
}

/* Assembly often gives a function no size. */
const char *survey_name_at(const survey_t *survey, uint32_t address)
{
    const binary_t *binary = survey->program->binary;
    const uint32_t absolute = program_absolute(survey->program, address);
    const symbol_t *found = survey_function_at(survey, address);
    found = found ? found : survey_object_at(survey, absolute);
    if (found)
        return found->name;
    const section_t *section = binary_section_at(binary, absolute);
    for (size_t i = 0; section && i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->type == STT_FUNC && symbol->address >= section->address &&
            symbol->address <= absolute && (!found || symbol->address > found->address))
            found = symbol;
    }
    return found ? found->name : "code made at run time";
}
