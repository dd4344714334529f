#include "partitioner/firmware/survey.h"

#include "common/fail.h"

enum { FLASH_SPAN_BYTES = 1 << 24 };

/* Code that runs from elsewhere than it is loaded, or far from .text, is left alone. */
void survey_prepare(binary_t *binary, const survey_isa_t *isa)
{
    if (binary_section_named(binary, ".fragrt"))
        fail("%s: is already packed; give the original firmware", binary->path);
    const section_t *text = binary_section_named(binary, ".text");
    if (!text || !text->executable || text->address % 2 != 0)
        fail("%s: has no .text section with code; put the code to be paged in one", binary->path);
    if (text->address != binary_load_address(binary, text))
        fail("%s: its .text is copied to RAM at start-up; link it to run from flash", binary->path);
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

survey_t *survey_new(program_t *program, const survey_isa_t *isa, uint32_t features)
{
    survey_t *survey = program->isa_data = NEW(survey_t, 1);
    *survey = (survey_t){.program = program,
                         .isa = isa,
                         .features = features,
                         .marks = NEW(uint16_t, program->text_bytes)};
    survey_index_symbols(survey);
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
