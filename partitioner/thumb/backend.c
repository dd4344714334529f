/* The Thumb back end, for ARMv6-M and ARMv7-M: the list of its passes. docs/internals.md explains
 * the method. */
#include "formats/image/thumb_gates.h"
#include "partitioner/firmware/passes.h"
#include "partitioner/thumb/encode.h"
#include "partitioner/thumb/parts.h"
#include "partitioner/thumb/tracing.h"

enum { HEADER_BYTES = 14 };

static void prepare(binary_t *binary)
{
    survey_prepare(binary, &thumb_survey_isa);
}

static uint32_t instruction_bytes(const uint8_t code[4])
{
    return thumb_decode_bytes(code, 4, 0).size_bytes;
}

static bool ends_fragment(const uint8_t *code, uint32_t size_bytes)
{
    const thumb_kind_t kind = thumb_decode_bytes(code, size_bytes, 0).kind;
    return kind >= THUMB_JUMP && kind != THUMB_READ_PC;
}

static bool needs_budget(const binary_t *binary)
{
    return thumb_features(binary) & THUMB_HAS_V8;
}

static void analyse(program_t *program, const u32s_t *executed)
{
    (void)executed;
    survey_t *survey = survey_new(program, &thumb_survey_isa, thumb_features(program->binary));
    survey_map_text(survey);
    thumb_find_vectors(survey);
    thumb_find_raw_code(survey);
    thumb_follow_references(survey);
    thumb_find_system_accesses(survey);
    thumb_add_seen_accesses(survey);
    thumb_warn_of_system_accesses(survey);
    thumb_find_code_reads(survey);
    thumb_find_device_stores(survey);
    thumb_find_ways_in(survey);
    survey_check_ways_in(survey);
    survey_keep_seen_reads(survey);
    survey_keep_data(survey);
    thumb_choose_residents(survey);
    survey_cut_blocks(survey);
    survey_place_runtime(survey);
    survey_list_data(survey);
}

const isa_t thumb_isa = {.id = FORMAT_ISA_THUMB,
                         .machine = EM_ARM,
                         .elf_class = ELFCLASS32,
                         .image_version = IMAGE_FIRST_VERSION_WITH_PARTS,
                         .has_wide_records = true,
                         .max_unit_bytes = THUMB_MAX_UNIT_BYTES,
                         .header_bytes = HEADER_BYTES,
                         .prepare = prepare,
                         .release = survey_release,
                         .veneers = &thumb_veneers,
                         .emulator = "qemu-system-arm",
                         .instruction_bytes = instruction_bytes,
                         .ends_fragment = ends_fragment,
                         .tracing = &thumb_tracing,
                         .analyse = analyse,
                         .encode = thumb_encode,
                         .add_parts = thumb_add_parts,
                         .squeezed = &thumb_squeezed_isa,
                         .needs_budget = needs_budget,
                         .block_bytes = thumb_block_bytes,
                         .exit_bytes = thumb_exit_bytes};
