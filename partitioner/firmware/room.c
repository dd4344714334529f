/* What is left of the text when all of its code is paged, and where the runtime goes in it. */
#include "formats/image/image_remains.h"
#include "partitioner/firmware/passes.h"

/* Room to ask of a hole in the text, before the packer knows what it needs. */
enum { RUNTIME_ROOM_BYTES = 8192, RESIDENT_GROWTH = 8 };

/* Of the store's index, for each block, as each may be a unit. */
enum { INDEX_BYTES = 5 };

/* The runtime goes in the first hole of .text that is surely large enough, or after all that stays.
 */
void survey_place_runtime(survey_t *survey)
{
    program_t *program = survey->program;
    bytes_align(&survey->moved_tables, 4);
    size_t room_bytes =
        RUNTIME_ROOM_BYTES + survey->moved_tables.count + INDEX_BYTES * program->blocks.count;
    for (size_t i = 0; i < survey->resident_blocks.count; i++)
        room_bytes += (size_t)RESIDENT_GROWTH * survey->resident_blocks.items[i].size_bytes;
    uint32_t start = (uint32_t)(binary_text_section(program->binary)->address - program->base);
    for (size_t i = 0; i < survey->kept.count; i++) {
        const range_t *kept = &survey->kept.items[i];
        if (kept->address >= start + room_bytes)
            break;
        start = MAX(start, kept->address + kept->size_bytes);
    }
    survey->flash_start = (program_absolute(program, start) + 3) & ~3U;
    program->gate_address = survey->flash_start + survey->moved_tables.count;
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const resident_t *)a)->address, ((const resident_t *)b)->address);
}

/* Bytes that are taken both as resident code and as data are listed once. */
void survey_list_data(survey_t *survey)
{
    program_t *program = survey->program;
    for (size_t i = 0; i < survey->kept.count; i++)
        PUSH(program->residents,
             (resident_t){survey->kept.items[i].address, survey->kept.items[i].size_bytes,
                          "data in the text"});
    for (size_t i = 0; i < survey->tables.count; i++)
        PUSH(program->residents,
             (resident_t){survey->tables.items[i].address, survey->tables.items[i].size_bytes,
                          IMAGE_SWITCH_TABLE});
    SORT(program->residents, by_address);
    size_t count = 0;
    for (uint32_t i = 0, covered = 0; i < program->residents.count; i++) {
        const resident_t resident = program->residents.items[i];
        const uint32_t start = MAX(covered, resident.address);
        covered = MAX(covered, resident.address + resident.size_bytes);
        if (covered > start)
            program->residents.items[count++] =
                (resident_t){start, covered - start, resident.reason};
    }
    program->residents.count = count;
}
