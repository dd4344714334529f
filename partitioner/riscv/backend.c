/* The back end for RV32 in machine mode: the list of its passes, and its stubs. It has only the one
 * mode, in which kept code is native. docs/internals.md explains the method.
 *
 * A stub takes 6 bytes, or 8 without C, and 4 more if the code spans over 896 KB. What gp reaches
 * never moves. */
#include "partitioner/firmware/passes.h"
#include "partitioner/riscv/passes.h"
#include "partitioner/squeeze/stretches.h"
#include "partitioner/squeeze/witness.h"

enum { HEADER_BYTES = 18, CROSSING_INSTRUCTIONS = 30, HELD_ALIGNMENT = 4 };

/* A jal reaches 1 MB, and the runtime and larger stubs take some of that. */
enum { MOST_NEAR_TEXT_BYTES = 896 << 10 };

/* The bank's thunk finds the rest of the name at its return address. */
static void put_stub(const stub_place_t *place, bool is_return)
{
    (void)is_return;
    const squeeze_isa_t *isa = place->squeeze->isa;
    const uint32_t scratch = riscv_scratch(place->squeeze->survey->features);
    const bool is_far = isa->entry_stub_bytes > 8;
    if (is_far)
        bytes_append_le(place->bytes, riscv_code(RISCV_OP_AUIPC, scratch, 0, 0), 4);
    bytes_append_le(place->bytes,
                    is_far ? riscv_code(RISCV_OP_JALR, scratch, scratch, 0)
                           : riscv_code(RISCV_OP_JAL, scratch, 0, 0),
                    4);
    bytes_append(place->bytes, NULL, isa->code_alignment);
    PUSH(*place->fixups,
         (squeeze_fixup_t){place->stretch, 0, is_far ? RISCV_FIX_PAIR : RISCV_FIX_JUMP, TARGET_BANK,
                           place->address, 0, place->address});
    PUSH(*place->fixups, (squeeze_fixup_t){place->stretch, is_far ? 8 : 4, RISCV_FIX_STUB,
                                           TARGET_NAME, place->address, 0, SQUEEZE_NO_ANCHOR});
}

#define SQUEEZE_ISA(call_bytes, alignment)                                                         \
    {                                                                                              \
        .word_kind = RISCV_FIX_WORD, .entry_stub_bytes = (call_bytes) + (alignment),               \
        .return_stub_bytes = (call_bytes) + (alignment), .code_alignment = (alignment),            \
        .needs_aligned_stubs = true, .hooks_only_vectors = true,                                   \
        .crossing_instructions = CROSSING_INSTRUCTIONS, .fits = riscv_fixup_fits,                  \
        .put_stub = put_stub, .warn = riscv_warn_of_modes                                          \
    }

static const squeeze_isa_t *squeeze_isa_for(const program_t *program)
{
    static const squeeze_isa_t isas[2][2] = {{SQUEEZE_ISA(4, 4), SQUEEZE_ISA(4, 2)},
                                             {SQUEEZE_ISA(8, 4), SQUEEZE_ISA(8, 2)}};
    return &isas[program->text_bytes > MOST_NEAR_TEXT_BYTES]
                [program->binary->header.e_flags & EF_RISCV_RVC];
}

static void prepare(binary_t *binary)
{
    riscv_prepare_symbols(binary);
    squeeze_prepare(binary, &riscv_survey_isa);
}

static void prove_code(squeeze_t *squeeze, const u32s_t *executed)
{
    u32s_t seeds = {0};
    for (size_t i = 0; i < executed->count; i++)
        PUSH(seeds, executed->items[i]);
    PUSH(seeds, squeeze_offset(squeeze, (uint32_t)squeeze->program->binary->header.e_entry));
    riscv_list_relocated_code(squeeze, &seeds);
    riscv_list_slots(squeeze, &seeds);
    squeeze_prove_code(squeeze, &seeds);
    free(seeds.items);
}

/* A run may pause between the two halves of a far call, which are one instruction here. */
static void follow_witness(squeeze_t *squeeze, const u32s_t *executed)
{
    u32s_t starts = {0};
    for (size_t i = 0; i < executed->count; i++) {
        const uint32_t before = executed->items[i] - 4;
        const bool is_inside = survey_has(squeeze->survey, before, MARK_START) &&
                               riscv_survey_isa.step(squeeze->program, before).size_bytes == 8;
        PUSH(starts, is_inside ? before : executed->items[i]);
    }
    witness_hold(squeeze, &starts);
    free(starts.items);
}

/* Hand-written code may have words among its instructions. */
static void align_held_code(squeeze_t *squeeze)
{
    for (size_t i = 0; i < squeeze->program->functions.count; i++)
        if (squeeze->routines.items[i].held)
            PUSH(squeeze->demands, (demand_t){squeeze->routines.items[i].address, HELD_ALIGNMENT});
}

static void analyse(program_t *program, const u32s_t *executed)
{
    survey_t *survey = survey_new(program, &riscv_survey_isa, 0);
    squeeze_t *squeeze = squeeze_new(survey, squeeze_isa_for(program));
    survey_map_text(survey);
    squeeze_map_flash(squeeze);
    prove_code(squeeze, executed);
    riscv_retype_labels(squeeze);
    riscv_scan_code(squeeze);
    riscv_follow_relocations(squeeze);
    squeeze_sort_references(squeeze);
    squeeze_find_script_words(squeeze);
    squeeze_settle_pointers(squeeze);
    riscv_follow_differences(squeeze);
    follow_witness(squeeze, executed);
    riscv_list_vectors(squeeze);
    squeeze_cut_blocks(squeeze);
    riscv_keep_parted_pairs(squeeze);
    squeeze_link_routines(squeeze);
    riscv_find_return_readers(squeeze);
    riscv_find_code_reads(squeeze);
    squeeze_classify_bytes(squeeze);
    squeeze_find_returns(squeeze);
    riscv_choose_scratch(squeeze);
    riscv_find_reset_place(squeeze);
    align_held_code(squeeze);
    squeeze_find_demands(squeeze);
}

static uint32_t instruction_bytes(const uint8_t code[4])
{
    return code[0] % 4 == 3 ? 4 : 2;
}

static bool ends_fragment(const uint8_t *code, uint32_t size_bytes)
{
    return riscv_decode_one(code, size_bytes, 0).kind >= RISCV_BRANCH;
}

const isa_t riscv_isa = {.id = FORMAT_ISA_RV32,
                         .machine = EM_RISCV,
                         .elf_class = ELFCLASS32,
                         .image_version = IMAGE_FIRST_VERSION_WITH_PARTS,
                         .has_wide_records = true,
                         .max_unit_bytes = SQUEEZE_MAX_UNIT_BYTES,
                         .header_bytes = HEADER_BYTES,
                         .prepare = prepare,
                         .release = squeeze_release,
                         .emulator = "qemu-system-riscv32",
                         .instruction_bytes = instruction_bytes,
                         .ends_fragment = ends_fragment,
                         .tracing = &riscv_tracing,
                         .analyse = analyse,
                         .encode = riscv_encode,
                         .add_parts = stretches_add_parts,
                         .squeezed = &riscv_isa,
                         .block_bytes = riscv_block_bytes,
                         .exit_bytes = riscv_exit_bytes};
