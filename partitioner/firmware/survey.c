#include "partitioner/firmware/survey.h"

#include "common/fail.h"

enum { FLASH_SPAN_BYTES = 1 << 24 };

/* Code that runs from elsewhere than it is loaded, or far from .text, is left alone. */
void survey_prepare(binary_t *binary, const survey_isa_t *isa)
{
    if (binary_section_named(binary, ".fragrt"))
        fail("%s: is already packed; give the original firmware", binary->path);
    const section_t *text = binary_text_section(binary);
    if (!text || text->address % 2 != 0)
        fail("%s: has no section with code; give the program, not its debug info", binary->path);
    if (text->address != binary_load_address(binary, text))
        fail("%s: its %s is copied to RAM at start-up, or runs from an alias of its flash; link it "
             "to run where it is loaded",
             binary->path, text->name);
    for (size_t i = 0; i < binary->sections.count; i++) {
        section_t *section = &binary->sections.items[i];
        section->executable &=
            section->address == binary_load_address(binary, section) &&
            section->address / FLASH_SPAN_BYTES == text->address / FLASH_SPAN_BYTES &&
            section->address % 2 == 0;
    }
    for (size_t i = 0; i < binary->symbols.count; i++)
        if (binary->symbols.items[i].type == STT_FUNC)
            binary->symbols.items[i].address &= ~(uint64_t)isa->code_bit;
}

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

static void index_symbols(survey_t *survey)
{
    const binary_t *binary = survey->program->binary;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        const extent_t extent = {(uint32_t)symbol->address, symbol};
        /* Unoptimised, gcc for Arm gives a static variable in .bss a size but no type. */
        if (symbol->defined && symbol->size_bytes > 0 &&
            (symbol->type == STT_OBJECT ||
             (symbol->type == STT_NOTYPE && !binary_section_at(binary, symbol->address))))
            PUSH(survey->objects, extent);
        if (symbol->defined && symbol->size_bytes > 0 && symbol->type == STT_FUNC)
            PUSH(survey->sized_functions, extent);
    }
    SORT(survey->objects, by_address);
    SORT(survey->sized_functions, by_address);
}

survey_t *survey_new(program_t *program, const survey_isa_t *isa, uint32_t features)
{
    survey_t *survey = program->isa_data = NEW(survey_t, 1);
    *survey = (survey_t){.program = program,
                         .isa = isa,
                         .features = features,
                         .marks = NEW(uint16_t, program->text_bytes)};
    index_symbols(survey);
    return survey;
}

void survey_release(program_t *program)
{
    survey_t *survey = program->isa_data;
    free(survey->marks);
    free(survey->tables.items);
    free(survey->constants.items);
    free(survey->jumps_indirectly);
    free(survey->reasons);
    free(survey->is_urgent);
    free(survey->open_functions.items);
    free(survey->cache_cleaners.items);
    free(survey->resident_blocks.items);
    free(survey->kept.items);
    free(survey->moved_tables.items);
    void *const lists[] = {survey->odd_vtor_stores.items,
                           survey->objects.items,
                           survey->sized_functions.items,
                           survey->device_stores.items,
                           survey->ways_in.items,
                           survey->pointers.uses.items,
                           survey->pointers.assignments.items,
                           survey->pointers.known_calls.items};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        free(lists[i]);
    free(survey);
}

bool survey_is_closed(const survey_t *survey, uint32_t function)
{
    bool is_closed = survey->reasons[function] != NULL;
    for (size_t i = 0; is_closed && i < survey->open_functions.count; i++)
        is_closed = survey->open_functions.items[i] != function;
    return is_closed;
}

const table_t *survey_table_of(const survey_t *survey, uint32_t user)
{
    const size_t after = COUNT_UP_TO(survey->tables, user, user);
    return after > 0 && survey->tables.items[after - 1].user == user
               ? &survey->tables.items[after - 1]
               : NULL;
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
