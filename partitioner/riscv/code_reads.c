/* Code that reads instructions, which will be gone: to copy a function, to add up flash, or to find
 * the call before a return address. A function that is read through its own address also stays. */
#include "partitioner/firmware/code_reads.h"

#include "partitioner/riscv/passes.h"

typedef struct {
    bool reads, goes_back, ends_loop;
} uses_t;

static void note_use(void *context, const riscv_instruction_t *in, uint32_t holders)
{
    uses_t *uses = context;
    const bool is_base = holders >> in->rs1 & 1;
    const bool loads = is_base && riscv_opcode(in) == RISCV_OP_LOAD;
    uses->reads |= loads;
    uses->goes_back |= (loads || (in->code & 0x707f) == RISCV_ADDI) && (int32_t)in->immediate < 0;
    uses->ends_loop |= in->kind == RISCV_BRANCH && in->target < in->address;
}

static uses_t uses_of(const squeeze_t *squeeze, uint32_t address, uint32_t holders)
{
    uses_t uses = {0};
    riscv_follow(squeeze, address, holders, &(riscv_search_t){note_use, &uses, true});
    return uses;
}

/* An empty section of data has its labels among the code too. */
static u32s_t find_code_labels(const binary_t *binary)
{
    u32s_t labels = {0};
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->defined && symbol->size_bytes == 0 && symbol->binding != STB_LOCAL &&
            code_reads_speaks_of_code(symbol->name))
            PUSH(labels, (uint32_t)symbol->address);
    }
    squeeze_sort_addresses(&labels);
    return labels;
}

static void check_pointer(squeeze_t *squeeze, const u32s_t *labels, const reference_t *pointer)
{
    const uint32_t target = squeeze_offset(squeeze, pointer->target);
    const bool is_label = pointer->is_script_label && squeeze_lists(labels, pointer->target);
    const bool is_function =
        !pointer->is_script_label && survey_has(squeeze->survey, target, MARK_FUNCTION);
    const bool is_code =
        (is_function || is_label) && survey_has(squeeze->survey, target, MARK_START);
    if (!is_code && !(is_label && target == squeeze->program->text_bytes))
        return;
    const riscv_instruction_t in = riscv_decode_at(squeeze, pointer->address);
    const uses_t uses = (in.code & 0x707f) == RISCV_ADDI
                            ? uses_of(squeeze, in.address + in.size_bytes, in.writes)
                            : (uses_t){.reads = riscv_opcode(&in) == RISCV_OP_LOAD};
    const uint32_t user = squeeze_offset(squeeze, in.address);
    if (is_code && uses.reads) {
        code_reads_warn(squeeze->survey, user, "the code of ",
                        survey_name_at(squeeze->survey, target));
        squeeze_hold(squeeze, pointer->target, pointer->target + 1,
                     "its instructions are read as data");
    } else if (!is_code && uses.ends_loop && !uses.reads) {
        code_reads_warn(squeeze->survey, user, "the text up to its end", "");
    }
}

static bool knows_end_of_image(const squeeze_t *squeeze, const u32s_t *labels, const u32s_t *ends,
                               const routine_t *routine)
{
    bool knows = false;
    for (size_t i = squeeze_references_from(squeeze, routine->address);
         i < squeeze_references_from(squeeze, routine->end); i++) {
        const reference_t *pointer = &squeeze->references.items[i];
        if (!pointer->is_script_label || !squeeze_lists(ends, pointer->target) ||
            !squeeze_lists(labels, pointer->target) ||
            !squeeze_has(squeeze, pointer->address, MARK_START))
            continue;
        const riscv_instruction_t in = riscv_decode_at(squeeze, pointer->address);
        if (squeeze_offset(squeeze, pointer->target) == squeeze->program->text_bytes &&
            (in.code & 0x707f) == RISCV_ADDI &&
            uses_of(squeeze, in.address + in.size_bytes, in.writes).ends_loop)
            return false; /* check_pointer has warned of it */
        knows = true;
    }
    return knows;
}

/* A checksum may have the start of the image as a bare number. */
static void check_numbers(const squeeze_t *squeeze, uint32_t function)
{
    u32s_t code = {0};
    riscv_list_instructions(squeeze, function, &code);
    for (size_t i = 0; i < code.count; i++) {
        const riscv_instruction_t in = riscv_decode_at(squeeze, code.items[i]);
        if (riscv_opcode(&in) == RISCV_OP_LUI && in.immediate == squeeze->flash_start &&
            !riscv_reference_at(squeeze, in.address) &&
            uses_of(squeeze, in.address + in.size_bytes, in.writes).reads)
            code_reads_warn(squeeze->survey, squeeze_offset(squeeze, in.address), "the whole image",
                            "");
    }
    free(code.items);
}

static void check_starts_of_image(const squeeze_t *squeeze, const u32s_t *labels)
{
    u32s_t ends = code_reads_list_ends(squeeze->program, squeeze->flash_start);
    squeeze_sort_addresses(&ends);
    for (uint32_t i = 0; i < squeeze->program->functions.count; i++) {
        if (!knows_end_of_image(squeeze, labels, &ends, &squeeze->routines.items[i]))
            continue;
        const u32s_t functions = code_reads_with_helpers(squeeze->survey, i);
        for (size_t k = 0; k < functions.count; k++)
            check_numbers(squeeze, functions.items[k]);
        free(functions.items);
    }
    free(ends.items);
}

void riscv_find_code_reads(squeeze_t *squeeze)
{
    u32s_t labels = find_code_labels(squeeze->program->binary);
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *pointer = &squeeze->references.items[i];
        if (pointer->role == ROLE_POINTER && !pointer->is_unnamed && !pointer->is_fixed &&
            squeeze_has(squeeze, pointer->address, MARK_START))
            check_pointer(squeeze, &labels, pointer);
    }
    if (squeeze->flash_start != 0 && !code_reads_saw_checksum(squeeze->program))
        check_starts_of_image(squeeze, &labels);
    free(labels.items);
    /* What lies after a return address may be the callee's arguments, and those stay. */
    for (size_t i = 0; i < squeeze->program->functions.count; i++) {
        const routine_t *routine = &squeeze->routines.items[i];
        const uses_t uses = routine->traits & TRAIT_READS_RETURN
                                ? uses_of(squeeze, routine->address, 1U << RISCV_RA)
                                : (uses_t){0};
        if (uses.reads && uses.goes_back)
            code_reads_warn(squeeze->survey, squeeze_offset(squeeze, routine->address),
                            "the code at a return address", "");
    }
}
