/* The x86-64 back end: the list of its passes. docs/internals.md explains the method. */
#include "common/fail.h"
#include "formats/image/x86_gates.h"
#include "partitioner/x86/encode.h"
#include "partitioner/x86/passes.h"

enum { PAGE_BYTES = 4096, MAX_MEMORY_BYTES = 1 << 30, MAX_GUESSING_ROUNDS = 16 };

static void refuse_unsupported(const program_t *program)
{
    const binary_t *binary = program->binary;
    if (binary_section_named(binary, ".fragrt"))
        fail("%s: is already packed; give the original program", binary->path);
    if (program->kept.count > 0)
        fail("%s: is a Linux program, and --resident is for firmware; leave it out", binary->path);
    if (binary->relocates_text)
        fail("%s: has text relocations; compile it with -fPIE or link it with -no-pie",
             binary->path);
    if (binary->memory_end - program->base > MAX_MEMORY_BYTES)
        fail(
            "%s: its static data passes the limit of 1 GB; allocate the largest arrays at run time",
            binary->path);
}

/* Runs a pass that may find more code, and follows what it finds. Returns whether it found any. */
static bool guess(survey_t *survey, void (*pass)(survey_t *, const bool *))
{
    survey_list_functions(survey);
    bool *jumps_indirectly = NEW(bool, survey->program->functions.count);
    for (size_t i = 0; i < survey->indirect_jumps.count; i++)
        jumps_indirectly[program_function_at(survey->program, survey->indirect_jumps.items[i])] =
            true;
    pass(survey, jumps_indirectly);
    free(jumps_indirectly);
    const size_t suspects = survey->suspects.count;
    const size_t guesses = survey->pending.count;
    x86_descend(survey);
    return guesses > survey->suspects.count - suspects;
}

static void find_code(survey_t *survey, const u32s_t *executed)
{
    x86_find_roots(survey);
    x86_descend(survey);
    for (size_t i = 0; i < executed->count; i++)
        if (survey_mark(survey, executed->items[i], MARK_LEADER))
            PUSH(survey->pending, executed->items[i]);
    x86_descend(survey);
    for (int round = 0; round < MAX_GUESSING_ROUNDS; round++)
        if (!guess(survey, x86_sweep_gaps) && !guess(survey, x86_follow_tables))
            break;
    survey_list_functions(survey);
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const resident_t *)a)->address, ((const resident_t *)b)->address);
}

static void mark_called_blocks(program_t *program)
{
    block_t *blocks = program->blocks.items;
    for (size_t i = 0; i < program->blocks.count; i++) {
        const uint32_t callee =
            blocks[i].end == END_CALL ? program_block_at(program, blocks[i].target) : NO_BLOCK;
        if (callee != NO_BLOCK && blocks[callee].address == blocks[i].target)
            blocks[callee].flags |= BLOCK_CALLED;
    }
}

static void settle_version(image_t *image, const program_t *program)
{
    if (program->favours_speed)
        image->version = X86_PAIRED_VERSION;
    for (size_t i = 0; i < image->doors.count && !program->favours_speed; i++)
        if (image->doors.items[i].kind == X86_DOOR_QUICK)
            image->doors.items[i].kind = X86_DOOR_CALL;
}

static void analyse(program_t *program, const u32s_t *executed)
{
    refuse_unsupported(program);
    program->gate_address =
        (program->binary->memory_end + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES;
    survey_t survey = {.program = program,
                       .size_bytes = program->text_bytes,
                       .marks = NEW(uint16_t, program->text_bytes + 1)};
    find_code(&survey, executed);
    x86_keep_the_rest(&survey);
    x86_cut_blocks(&survey);
    x86_find_red_zones(&survey);
    x86_place_doors(&survey);
    mark_called_blocks(program);
    x86_find_spare_flags(&survey);
    SORT(program->residents, by_address);
    free(survey.marks);
    free(survey.pending.items);
    free(survey.indirect_jumps.items);
    free(survey.references.items);
    free(survey.cases.items);
    free(survey.suspects.items);
}

const isa_t x86_isa = {.id = FORMAT_ISA_X86_64,
                       .machine = EM_X86_64,
                       .elf_class = ELFCLASS64,
                       .image_version = 1,
                       .has_room_to_spare = true,
                       .max_unit_bytes = IMAGE_MAX_UNIT_BYTES,
                       .analyse = analyse,
                       .encode = x86_encode,
                       .block_bytes = x86_block_bytes,
                       .exit_bytes = x86_exit_bytes,
                       .add_parts = settle_version};
