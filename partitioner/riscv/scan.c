/* An assembler that does not relax leaves no relocation for a branch or an address inside one
 * section, so those are found by decoding. The same look at each instruction shows what its
 * function does with the stack and the processor, and whether it can run from the buffer at all. */
#include <string.h>

#include "common/fail.h"
#include "partitioner/riscv/passes.h"

enum { MOST_RESERVED_BYTES = 64, HOST_CALL_BYTES = 12, BEFORE_HOST_CALL = 0x1f01013 };
enum { ANDI = 7, FIRST_FLOAT_CSR = 1, LAST_FLOAT_CSR = 3 };

typedef struct {
    squeeze_t *squeeze;
    const loaded_t *section;
    routine_t *routine;
    bool changes_t0; /* other than to keep its return address there */
    bool jumps_by_t0, has_small_doubles, has_masked;
} scanner_t;

static void hold(const scanner_t *scanner, const char *reason)
{
    scanner->routine->held = scanner->routine->held ? scanner->routine->held : reason;
}

/* With no mapping symbol to say so, data in a function may look like a branch that leaves it. That
 * must not be changed, and need not be if all between its ends stays. */
static void scan_branch(const scanner_t *scanner, const riscv_instruction_t *in)
{
    squeeze_t *squeeze = scanner->squeeze;
    const routine_t *routine = scanner->routine;
    const bool is_doubtful = in->size_bytes < 8 &&
                             (in->target < routine->address || in->target >= routine->end) &&
                             !riscv_is_relocated(squeeze, scanner->section, in->address);
    if (is_doubtful && squeeze_section_at(squeeze, in->target) != scanner->section)
        return;
    if (is_doubtful && routine->held && scanner->section->is_text)
        squeeze_hold(squeeze, MIN(in->address, in->target), MAX(in->address, in->target) + 1,
                     "what may be data looks like a branch across it");
    riscv_add_branch(squeeze, scanner->section, in);
}

/* Without a relocation, the low half is known only if it comes next. */
static void scan_auipc(const scanner_t *scanner, const riscv_instruction_t *in)
{
    squeeze_t *squeeze = scanner->squeeze;
    if (!scanner->section->is_text || riscv_is_relocated(squeeze, scanner->section, in->address))
        return;
    const riscv_instruction_t low = riscv_decode_in(scanner->section, in->address + 4);
    const uint32_t opcode = riscv_opcode(&low);
    const bool is_pair = low.size_bytes == 4 && low.rs1 == in->rd &&
                         (riscv_is_store(&low) || opcode == RISCV_OP_LOAD ||
                          opcode == RISCV_OP_LOAD_FLOAT || (low.code & 0x707f) == RISCV_ADDI);
    const uint32_t target = in->address + in->immediate + (is_pair ? low.immediate : 0);
    const routine_t *routine = scanner->routine;
    if (target >= routine->address && target < routine->end && (!is_pair || low.rd != in->rd)) {
        hold(scanner, "it has an instruction that depends on where it runs");
        return;
    }
    if (!is_pair)
        fail("%s: the auipc at 0x%x in '%s' has no relocation to say what it leads to; write it "
             "with a symbol",
             squeeze->program->binary->path, in->address, routine->name);
    if (target >= routine->address && target < routine->end)
        hold(scanner, "something points inside it");
    for (uint32_t half = 0; half < 2; half++) {
        const uint32_t kind = !half                  ? RISCV_FIX_HIGH
                              : riscv_is_store(&low) ? RISCV_FIX_LOW_STORE
                                                     : RISCV_FIX_LOW;
        reference_t reference =
            riscv_reference(squeeze, scanner->section, in->address + 4 * half, kind, ROLE_POINTER);
        reference.anchor = in->address;
        reference.value = target - in->address;
        squeeze_add_pointer(squeeze, reference, NULL, target);
    }
}

/* A miss between lr and sc would lose the reservation, each time that it was tried. */
static void scan_reservation(const scanner_t *scanner, const riscv_instruction_t *in)
{
    for (uint32_t at = in->address; at - in->address < MOST_RESERVED_BYTES;) {
        const riscv_instruction_t next = riscv_decode_in(scanner->section, at);
        riscv_forbid_miss(scanner->squeeze, at);
        if (next.kind == RISCV_COMMIT)
            return;
        if (next.kind > RISCV_BRANCH)
            break;
        at += next.size_bytes;
    }
    hold(scanner, "it has an lr that is far from its sc");
}

/* A debugger knows a call of the host by the instructions on both sides, in the same page. */
static void scan_break(const scanner_t *scanner, const riscv_instruction_t *in)
{
    const uint32_t start = in->address - 4;
    riscv_forbid_miss(scanner->squeeze, in->address);
    if (in->size_bytes != 4 || riscv_decode_in(scanner->section, start).code != BEFORE_HOST_CALL)
        return;
    uint32_t alignment = 16;
    while (start % alignment + HOST_CALL_BYTES > alignment && alignment < 4096)
        alignment *= 2;
    riscv_forbid_miss(scanner->squeeze, start);
    riscv_forbid_miss(scanner->squeeze, in->address + 4);
    if (scanner->section->is_text)
        PUSH(scanner->squeeze->demands, (demand_t){in->address, alignment});
}

/* It goes by the instructions since the last place that a branch leads to. */
static traced_effect_t effect_in_routine(const scanner_t *scanner, const riscv_instruction_t *in)
{
    const squeeze_t *squeeze = scanner->squeeze;
    u32s_t code = {0};
    uint32_t leader = 0;
    uint32_t count = 0;
    riscv_list_instructions(squeeze, (uint32_t)(scanner->routine - squeeze->routines.items), &code);
    for (size_t i = 0; i < code.count; i++) {
        const riscv_instruction_t other = riscv_decode_at(squeeze, code.items[i]);
        if (riscv_is_direct(&other) && other.target <= in->address)
            leader = MAX(leader, other.target);
    }
    for (size_t i = 0; i < code.count && code.items[i] < in->address; i++)
        if (code.items[i] >= leader)
            code.items[count++] = riscv_decode_at(squeeze, code.items[i]).code;
    const traced_effect_t effect = riscv_effect_of(in, code.items, count);
    free(code.items);
    return effect;
}

/* One that restores the mask lets no interrupts in, if its own routine has saved that. */
static void scan_mask(scanner_t *scanner, const riscv_instruction_t *in)
{
    const traced_effect_t effect = effect_in_routine(scanner, in);
    if (effect == TRACED_NO_EFFECT || !squeeze_has(scanner->squeeze, in->address, MARK_CODE))
        return;
    scanner->has_masked |= effect == TRACED_MASKS;
    scanner->squeeze->bytes[squeeze_offset(scanner->squeeze, in->address)] |=
        effect == TRACED_MASKS                             ? BYTE_MASKS
        : effect == TRACED_UNMASKS || !scanner->has_masked ? BYTE_UNMASKS | BYTE_OPENS
                                                           : BYTE_UNMASKS;
}

static void scan_csr(scanner_t *scanner, const riscv_instruction_t *in)
{
    if (in->immediate == RISCV_MEPC || riscv_writes_csr(in, RISCV_MSTATUS))
        scanner->routine->traits |= TRAIT_READS_FRAME;
    if (riscv_writes_csr(in, RISCV_MSTATUS))
        scan_mask(scanner, in);
    if (in->immediate == RISCV_MEPC)
        hold(scanner, "it uses mepc");
    if (in->immediate >= FIRST_FLOAT_CSR && in->immediate <= LAST_FLOAT_CSR)
        scanner->routine->traits |= TRAIT_USES_FLOATS;
}

/* A compiler adds to sp, aligns it, and takes it back from a frame pointer or from a copy. */
static void scan_stack(const scanner_t *scanner, const riscv_instruction_t *in)
{
    const bool computes =
        riscv_opcode(in) == RISCV_OP_IMMEDIATE || riscv_opcode(in) == RISCV_OP_REGISTERS;
    if (computes && (in->rs1 == RISCV_SP || in->rs1 == RISCV_S0 || (in->reads & 1U << RISCV_SP)))
        return;
    scanner->routine->traits |= TRAIT_SETS_STACK;
    riscv_forbid_miss(scanner->squeeze, in->address);
    if (!computes)
        hold(scanner, "it changes the stack");
}

static void scan_jump(scanner_t *scanner, const riscv_instruction_t *in)
{
    if (riscv_returns(in))
        scanner->routine->traits |= TRAIT_RETURNS;
    else if (in->rs1 == RISCV_T0 && in->immediate == 0)
        scanner->jumps_by_t0 = true;
    else
        scanner->routine->traits |= TRAIT_JUMPS_INDIRECTLY;
}

static void scan_instruction(scanner_t *scanner, const riscv_instruction_t *in)
{
    routine_t *routine = scanner->routine;
    if (riscv_is_direct(in))
        scan_branch(scanner, in);
    else if (in->kind == RISCV_AUIPC)
        scan_auipc(scanner, in);
    else if (in->kind == RISCV_CSR)
        scan_csr(scanner, in);
    else if (in->kind == RISCV_RESERVE)
        scan_reservation(scanner, in);
    else if (in->kind == RISCV_EBREAK)
        scan_break(scanner, in);
    else if (in->kind == RISCV_ECALL)
        hold(scanner, "it has an ecall, whose handler goes on after it");
    else if (in->kind == RISCV_MRET)
        hold(scanner, "it returns from a trap");
    else if (in->kind == RISCV_UNKNOWN)
        hold(scanner, "it has an instruction that is not known");
    else if (in->kind == RISCV_CALL_REGISTER)
        routine->traits |= TRAIT_CALLS_INDIRECTLY;
    else if (in->kind == RISCV_JUMP_REGISTER)
        scan_jump(scanner, in);
    if (in->kind == RISCV_UNKNOWN)
        routine->traits |= TRAIT_JUMPS_INDIRECTLY;
    if (in->writes & 1U << RISCV_SP)
        scan_stack(scanner, in);
    scanner->changes_t0 |= (in->writes & 1U << RISCV_T0) && !riscv_calls(in) &&
                           in->code != riscv_code(RISCV_ADDI, RISCV_T0, RISCV_RA, 0);
    scanner->has_small_doubles |= in->size_bytes == 2 && (in->needs & RISCV_HAS_D);
    routine->traits |= in->needs & RISCV_HAS_F ? TRAIT_USES_FLOATS : 0U;
}

/* Outside the text, a function with no size is followed as far as it is sure to go. */
static void scan_routine(scanner_t *scanner, bool is_in_text)
{
    const squeeze_t *squeeze = scanner->squeeze;
    routine_t *routine = scanner->routine;
    uint32_t reach = routine->code_end;
    for (uint32_t at = routine->address; at < routine->end;) {
        if (is_in_text && !squeeze_has(squeeze, at, MARK_START)) {
            at += 2;
            continue;
        }
        if (!scanner->section || at - scanner->section->address >= scanner->section->size_bytes)
            scanner->section = squeeze_section_at(squeeze, at);
        const riscv_instruction_t in = riscv_decode_in(scanner->section, at);
        if (at >= routine->code_end && in.code != RISCV_ADDI && in.kind != RISCV_ILLEGAL)
            hold(scanner, "it has code that no symbol's size covers");
        scan_instruction(scanner, &in);
        at += in.size_bytes;
        reach =
            in.kind == RISCV_BRANCH || in.kind == RISCV_JUMP ? MAX(reach, in.target + 1) : reach;
        if (!is_in_text && at >= reach && in.kind >= RISCV_ILLEGAL && in.kind != RISCV_BRANCH &&
            !riscv_calls(&in))
            break;
    }
    if (scanner->jumps_by_t0)
        routine->traits |=
            scanner->changes_t0 ? TRAIT_JUMPS_INDIRECTLY : TRAIT_RETURNS | TRAIT_READS_RETURN;
}

static bool attributes_say(const binary_t *binary, const char *text)
{
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        GElf_Shdr header;
        const Elf_Data *data = gelf_getshdr(scn, &header) && header.sh_type == SHT_LOPROC + 3
                                   ? elf_rawdata(scn, NULL)
                                   : NULL;
        if (data && data->d_buf && memmem(data->d_buf, data->d_size, text, strlen(text)))
            return true;
    }
    return false;
}

/* Some linkers keep only the first object's attributes, so the instructions count too. A compressed
 * one for doubles does not, as Zcmp has the same encodings. */
static void find_features(survey_t *survey)
{
    const program_t *program = survey->program;
    const uint32_t flags = program->binary->header.e_flags;
    survey->features = (flags & EF_RISCV_RVC ? RISCV_HAS_C : 0U) |
                       (flags & EF_RISCV_RVE ? RISCV_IS_E : 0U) |
                       (attributes_say(program->binary, "_m2p") ? RISCV_HAS_M : 0U) |
                       (attributes_say(program->binary, "_d2p") ? RISCV_HAS_D : 0U);
    for (uint32_t at = 0; at < program->text_bytes; at += 2) {
        if (!survey_has(survey, at, MARK_START))
            continue;
        const riscv_instruction_t in =
            riscv_decode(program->text + at, program->text_bytes - at, 0);
        survey->features |= in.size_bytes == 4 ? in.needs : 0U;
    }
}

void riscv_scan_code(squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    const size_t function_count = squeeze->program->functions.count;
    find_features(survey);
    survey->jumps_indirectly = NEW(bool, function_count);
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        scanner_t scanner = {.squeeze = squeeze, .routine = &squeeze->routines.items[i]};
        scan_routine(&scanner, i < function_count);
        if (scanner.has_small_doubles && !(survey->features & RISCV_HAS_D)) {
            hold(&scanner, "it has an instruction that is not known");
            scanner.routine->traits |= TRAIT_JUMPS_INDIRECTLY;
        }
        if (i < function_count)
            survey->jumps_indirectly[i] = scanner.routine->traits & TRAIT_JUMPS_INDIRECTLY;
    }
}

/* A paged auipc becomes a lui, and its low halves must then change with it. */
void riscv_keep_parted_pairs(squeeze_t *squeeze)
{
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *low = &squeeze->references.items[i];
        if ((low->kind != RISCV_FIX_LOW && low->kind != RISCV_FIX_LOW_STORE) ||
            !squeeze_has(squeeze, low->anchor, MARK_START) ||
            riscv_decode_at(squeeze, low->anchor).kind != RISCV_AUIPC)
            continue;
        const uint32_t block = squeeze_block_at(squeeze, low->address);
        if (block != squeeze_block_at(squeeze, low->anchor) ||
            riscv_decode_at(squeeze, low->address).kind != RISCV_PLAIN) {
            riscv_forbid_miss(squeeze, low->address);
            riscv_forbid_miss(squeeze, low->anchor);
        }
    }
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        const uint32_t last =
            program_absolute(squeeze->program, block->address + block->body_bytes);
        const reference_t *low = block->end == END_CALL_INDIRECT || block->end == END_JUMP_INDIRECT
                                     ? riscv_reference_at(squeeze, last)
                                     : NULL;
        if (low)
            riscv_forbid_miss(squeeze, last);
    }
}
