#include "partitioner/firmware/parts.h"

#include "formats/image/image_firmware.h"
#include "formats/image/image_remains.h"

static int by_value(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static u32s_t named_once(const program_t *program)
{
    u32s_t named = {0};
    for (size_t i = 0; i < program->kept.count; i++)
        PUSH(named, program->kept.items[i]);
    SORT(named, by_value);
    size_t count = 0;
    for (size_t i = 0; i < named.count; i++)
        if (count == 0 || named.items[i] != named.items[count - 1])
            named.items[count++] = named.items[i];
    named.count = count;
    return named;
}

void survey_add_firmware(image_t *image, const survey_t *survey)
{
    image_firmware_t *firmware = image->firmware = NEW(image_firmware_t, 1);
    *firmware =
        (image_firmware_t){.features = survey->features,
                           .vectors = survey->vectors,
                           .vector_count = survey->vector_count,
                           .vector_base_uses = (survey->loads_vtor ? VECTOR_BASE_LOADED : 0U) |
                                               (survey->stores_vtor ? VECTOR_BASE_STORED : 0U),
                           .named = named_once(survey->program)};
    for (size_t i = 0; i < HOOK_COUNT; i++) {
        const symbol_t *symbol = binary_symbol_named(survey->program->binary, image_hook_names[i]);
        firmware->hooks[i] = symbol ? (uint32_t)symbol->address : IMAGE_NO_HOOK;
    }
}

void survey_add_remains(image_t *image, const survey_t *survey)
{
    const program_t *program = survey->program;
    image_remains_t *remains = image->remains = NEW(image_remains_t, 1);
    for (size_t i = 0; i < program->binary->sections.count; i++) {
        const section_t *section = &program->binary->sections.items[i];
        if (section->executable)
            PUSH(remains->sections, (image_range_t){(uint32_t)(section->address - program->base),
                                                    (uint32_t)section->size_bytes});
    }
    for (size_t i = 0; i < survey->kept.count; i++)
        PUSH(remains->kept,
             (image_range_t){survey->kept.items[i].address, survey->kept.items[i].size_bytes});
    for (uint32_t i = 0; i < program->functions.count; i++) {
        const uint32_t address = program->functions.items[i].address;
        if (survey_is_closed(survey, i))
            PUSH(remains->closed,
                 (image_range_t){address, program_function_end(program, i) - address});
    }
    bytes_append(&remains->moved_tables, survey->moved_tables.items, survey->moved_tables.count);
    bytes_append(&remains->targets, NULL, image_target_bytes(image));
}
