/* The Thumb back end, for ARMv6-M and ARMv7-M: the list of its passes. docs/thumb.md explains the
 * method. Nothing here depends on a profile, so the packer can repeat it. */
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "formats/image/thumb_gates.h"
#include "partitioner/thumb/encode.h"

enum { FLASH_SPAN_BYTES = 1 << 24, HEADER_BYTES = 14 };

/* Room to ask of a hole in the text, before the packer knows what it needs. */
enum { RUNTIME_ROOM_BYTES = 8192, RESIDENT_GROWTH = 8 };

enum { TAG_FILE = 1, TAG_CPU_NAME = 5, TAG_ARCH = 6, TAG_PROFILE = 7, TAG_CONFORMANCE = 67 };
enum { ARCH_V7 = 10, ARCH_V6M, ARCH_V6SM, ARCH_V7EM };

/* Code that runs from elsewhere than it is loaded, or far from .text, is left alone. */
static void prepare(binary_t *binary)
{
    if (binary_section_named(binary, ".fragrt"))
        fail("%s: is already packed; give the original firmware", binary->path);
    const section_t *text = binary_section_named(binary, ".text");
    if (!text || !text->executable || text->address % 2 != 0)
        fail("%s: has no .text section with code; put the code to be paged in one", binary->path);
    if (text->address != thumb_load_address(binary, text))
        fail("%s: its .text is copied to RAM at start-up; link it to run from flash", binary->path);
    for (size_t i = 0; i < binary->sections.count; i++) {
        section_t *section = &binary->sections.items[i];
        section->executable &=
            section->address == thumb_load_address(binary, section) &&
            section->address / FLASH_SPAN_BYTES == text->address / FLASH_SPAN_BYTES &&
            section->address % 2 == 0;
    }
    for (size_t i = 0; i < binary->symbols.count; i++)
        if (binary->symbols.items[i].type == STT_FUNC)
            binary->symbols.items[i].address &= ~UINT64_C(1);
}

/* The build attributes start with the processor's names, its architecture and its profile. */
static void read_attributes(const binary_t *binary, uint8_t *values)
{
    enum { FIRST_TAG = 16 };
    for (Elf_Scn *scn = elf_nextscn(binary->elf, NULL); scn; scn = elf_nextscn(binary->elf, scn)) {
        GElf_Shdr header;
        const Elf_Data *data = elf_rawdata(scn, NULL);
        if (!gelf_getshdr(scn, &header) || header.sh_type != SHT_ARM_ATTRIBUTES || !data ||
            data->d_size < FIRST_TAG)
            continue;
        const uint8_t *bytes = data->d_buf;
        if (memcmp(bytes + 5, "aeabi", 6) != 0 || bytes[11] != TAG_FILE)
            continue;
        for (size_t at = FIRST_TAG; at + 1 < data->d_size;) {
            const uint8_t tag = bytes[at++];
            if (tag == TAG_ARCH || tag == TAG_PROFILE)
                values[tag] = bytes[at++];
            else if (tag <= TAG_CPU_NAME || tag == TAG_CONFORMANCE)
                at += strnlen((const char *)bytes + at, data->d_size - at) + 1;
            else
                return;
        }
    }
}

static uint8_t architecture(const binary_t *binary)
{
    uint8_t values[TAG_PROFILE + 1] = {0};
    read_attributes(binary, values);
    const uint8_t arch = values[TAG_ARCH];
    if (values[TAG_PROFILE] != 'M' || arch < ARCH_V7 || arch > ARCH_V7EM)
        fail("%s: its build attributes do not say ARMv6-M or ARMv7-M; build it with -mcpu for a "
             "Cortex-M0, M3, M4 or M7",
             binary->path);
    return arch;
}

/* The runtime goes in the first hole of .text that is surely large enough, or after all that stays.
 */
static void place_runtime(thumb_survey_t *survey)
{
    program_t *program = survey->program;
    bytes_align(&survey->moved_tables, 4);
    size_t room_bytes = RUNTIME_ROOM_BYTES + survey->moved_tables.count;
    for (size_t i = 0; i < survey->resident_blocks.count; i++)
        room_bytes += (size_t)RESIDENT_GROWTH * survey->resident_blocks.items[i].size_bytes;
    uint32_t start =
        (uint32_t)(binary_section_named(program->binary, ".text")->address - program->base);
    for (size_t i = 0; i < survey->kept.count; i++) {
        const thumb_range_t *kept = &survey->kept.items[i];
        if (kept->address >= start + room_bytes)
            break;
        start = MAX(start, kept->address + kept->size_bytes);
    }
    survey->flash_start = (thumb_absolute(program, start) + 3) & ~3U;
    program->gate_address = survey->flash_start + survey->moved_tables.count;
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const resident_t *)a)->address, ((const resident_t *)b)->address);
}

/* Bytes that are taken both as resident code and as data are listed once. */
static void list_data(thumb_survey_t *survey)
{
    program_t *program = survey->program;
    for (size_t i = 0; i < survey->kept.count; i++)
        PUSH(program->residents,
             (resident_t){survey->kept.items[i].address, survey->kept.items[i].size_bytes,
                          "data in the text"});
    for (size_t i = 0; i < survey->tables.count; i++)
        PUSH(program->residents,
             (resident_t){survey->tables.items[i].address, survey->tables.items[i].size_bytes,
                          THUMB_SWITCH_TABLE});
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

static void analyse(program_t *program, const u32s_t *executed)
{
    (void)executed;
    thumb_survey_t *survey = program->isa_data = NEW(thumb_survey_t, 1);
    survey->program = program;
    const uint8_t arch = architecture(program->binary);
    survey->has_dsp = arch == ARCH_V7EM;
    survey->is_v7 = arch == ARCH_V7 || survey->has_dsp;
    survey->marks = NEW(uint16_t, program->text_bytes);
    thumb_map_text(survey);
    thumb_find_vectors(survey);
    thumb_follow_references(survey);
    thumb_find_system_accesses(survey);
    thumb_keep_data(survey);
    thumb_choose_residents(survey);
    thumb_cut_blocks(survey);
    place_runtime(survey);
    list_data(survey);
}

static void release(program_t *program)
{
    thumb_survey_t *survey = program->isa_data;
    free(survey->marks);
    free(survey->tables.items);
    free(survey->constants.items);
    free(survey->jumps_indirectly);
    free(survey->reasons);
    free(survey->cache_cleaners.items);
    free(survey->resident_blocks.items);
    free(survey->kept.items);
    free(survey->moved_tables.items);
    free(survey);
}

const isa_t thumb_isa = {.id = FORMAT_ISA_THUMB,
                         .machine = EM_ARM,
                         .elf_class = ELFCLASS32,
                         .image_version = 2,
                         .has_wide_records = true,
                         .max_unit_bytes = THUMB_MAX_UNIT_BYTES,
                         .header_bytes = HEADER_BYTES,
                         .lists_kept = true,
                         .prepare = prepare,
                         .release = release,
                         .analyse = analyse,
                         .encode = thumb_encode,
                         .block_bytes = thumb_block_bytes,
                         .exit_bytes = thumb_exit_bytes};
