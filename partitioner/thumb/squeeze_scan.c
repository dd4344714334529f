/* Branches, literal loads and switch tables inside one section have no relocations, so they are
 * found by decoding. The same look at each instruction shows what its function does with the stack
 * and the processor, and whether it can run from the buffer at all. */
#include <string.h>

#include "formats/base/le.h"
#include "partitioner/thumb/squeeze_passes.h"

enum { MAIN_STACK = 8, PROCESS_STACK, MAIN_STACK_LIMIT, PROCESS_STACK_LIMIT, CONTROL = 20 };
enum { FRAME_POINTER = 7 };

typedef struct {
    squeeze_t *squeeze;
    const loaded_t *section;
    routine_t *routine;
    bool takes_address; /* by adr */
} scanner_t;

static void hold(const scanner_t *scanner, const char *reason)
{
    scanner->routine->held = scanner->routine->held ? scanner->routine->held : reason;
}

static void forbid_miss(const scanner_t *scanner, uint32_t address)
{
    if (scanner->section->is_text)
        scanner->squeeze->bytes[squeeze_offset(scanner->squeeze, address)] |= BYTE_NO_MISS;
}

static reference_t distance_of(const squeeze_t *squeeze, const loaded_t *section,
                               const thumb_instruction_t *in, uint32_t kind, role_t role)
{
    reference_t reference = thumb_reference(squeeze, section, in->address, kind, role);
    const uint32_t pc = (in->address + 4) & (kind >= THUMB_FIX_LITERAL ? ~3U : ~0U);
    reference.target = in->target;
    reference.anchor = in->address;
    reference.value = in->target - pc;
    reference.width = in->width;
    return reference;
}

static uint32_t fixup_of_branch(const thumb_instruction_t *in)
{
    if (in->kind != THUMB_BRANCH)
        return in->size_bytes == 4 ? THUMB_FIX_LONG_BRANCH : THUMB_FIX_BRANCH;
    if (in->condition == THUMB_IF_LOOPING)
        return in->base == THUMB_PC ? THUMB_FIX_LOOP_END : THUMB_FIX_LOOP_START;
    if (in->size_bytes == 4)
        return THUMB_FIX_WIDE_CONDITIONAL;
    return in->condition >= THUMB_IF_ZERO ? THUMB_FIX_IF_ZERO : THUMB_FIX_CONDITIONAL;
}

void thumb_add_branch(squeeze_t *squeeze, const loaded_t *section, const thumb_instruction_t *in)
{
    const uint32_t kind = fixup_of_branch(in);
    if (in->kind == THUMB_JUMP || in->kind == THUMB_BRANCH || in->kind == THUMB_CALL)
        PUSH(squeeze->references, distance_of(squeeze, section, in, kind,
                                              in->kind == THUMB_CALL ? ROLE_CALL : ROLE_JUMP));
}

static const table_t *table_of(const scanner_t *scanner, uint32_t address)
{
    return scanner->section->is_text ? survey_table_of(scanner->squeeze->survey,
                                                       squeeze_offset(scanner->squeeze, address))
                                     : NULL;
}

static void add_literal(const scanner_t *scanner, const thumb_instruction_t *in)
{
    const uint32_t kind = in->size_bytes == 2   ? THUMB_FIX_LITERAL
                          : in->first >= 0xf800 ? THUMB_FIX_WIDE_LITERAL
                                                : THUMB_FIX_WORDS_LITERAL;
    PUSH(scanner->squeeze->references,
         distance_of(scanner->squeeze, scanner->section, in, kind, ROLE_LITERAL));
}

static void add_adr(scanner_t *scanner, const thumb_instruction_t *in)
{
    squeeze_t *squeeze = scanner->squeeze;
    const bool is_fused =
        scanner->section->is_text && squeeze_has(squeeze, in->address, MARK_FUSED);
    const role_t role = is_fused                         ? ROLE_LITERAL
                        : table_of(scanner, in->address) ? ROLE_PLACE
                                                         : ROLE_POINTER;
    reference_t reference =
        distance_of(squeeze, scanner->section, in,
                    in->size_bytes == 2 ? THUMB_FIX_LITERAL : THUMB_FIX_WIDE_ADR, role);
    reference.width = 8;
    scanner->takes_address |= role == ROLE_POINTER;
    squeeze_add_pointer(squeeze, reference, NULL, in->target);
}

static bool jumps_by_table(const scanner_t *scanner, const thumb_instruction_t *in)
{
    for (uint32_t before = 2; in->kind == THUMB_LOAD_PC && before <= 4; before += 2) {
        const table_t *table = table_of(scanner, in->address - before);
        if (table && table->is_absolute)
            return true;
    }
    return in->kind == THUMB_TABLE && in->base == THUMB_PC && table_of(scanner, in->address);
}

static void scan_end(const scanner_t *scanner, const thumb_instruction_t *in)
{
    routine_t *routine = scanner->routine;
    if (in->kind == THUMB_CALL_REGISTER) {
        routine->traits |= TRAIT_CALLS_INDIRECTLY;
    } else if (in->kind == THUMB_POP_PC ||
               (in->kind == THUMB_JUMP_REGISTER && in->reg == THUMB_LR)) {
        routine->traits |= TRAIT_RETURNS;
    } else if (in->kind == THUMB_READ_PC) {
        if (table_of(scanner, in->address))
            hold(scanner, "it has a switch that reads pc");
    } else if (!jumps_by_table(scanner, in)) {
        routine->traits |= TRAIT_JUMPS_INDIRECTLY;
        if (in->kind == THUMB_TABLE || in->kind == THUMB_ADD_TO_PC || in->kind == THUMB_UNMOVABLE)
            hold(scanner, "it has an instruction that depends on where it runs");
    }
    if (in->kind == THUMB_LOAD_PC && in->base == THUMB_PC)
        add_literal(scanner, in);
}

static bool sets_stack(const thumb_instruction_t *in)
{
    const bool loads = (in->first & 0xff70) == 0xf850 && in->second >> 12 == THUMB_SP;
    const bool moves = in->first == 0xea4f && (in->second >> 8 & 15) == THUMB_SP;
    return loads || moves ||
           ((in->first & 0xff87) == 0x4685 && (in->first >> 3 & 15) != FRAME_POINTER);
}

/* Whether the instruction before puts a number other than 0 into the register. */
static bool follows_constant(const scanner_t *scanner, uint32_t address, uint32_t reg)
{
    const uint32_t before =
        address - (squeeze_has(scanner->squeeze, address - 2, MARK_START) ? 2 : 4);
    if (!squeeze_has(scanner->squeeze, before, MARK_START) || before < scanner->routine->address)
        return false;
    const thumb_instruction_t in = thumb_decode_in(scanner->section, before);
    return in.size_bytes == 2
               ? in.first >> 8 == (0x20 | reg) && (in.first & 0xff)
               : (in.first & 0xfbef) == 0xf04f && in.second >> 8 == reg && (in.second & 0xff);
}

/* A mask that is written from a register is being put back, unless it plainly is a new one. */
static void scan_mask(const scanner_t *scanner, const thumb_instruction_t *in)
{
    enum { PRIMASK = 16, BASEPRI_MAX = 18, FAULTMASK };
    const uint32_t special = in->second & 0xffU;
    const bool changes = (in->first & 0xffec) == 0xb660;
    const bool writes = (in->first & 0xfff0) == 0xf380 && (in->second & 0xd000) == 0x8000 &&
                        special >= PRIMASK && special <= FAULTMASK;
    if (!scanner->section->is_text || (!changes && !writes))
        return;
    const bool masks =
        changes ? in->first & 0x10
                : special == BASEPRI_MAX || follows_constant(scanner, in->address, in->first & 15U);
    scanner->squeeze->bytes[squeeze_offset(scanner->squeeze, in->address)] |=
        masks ? BYTE_MASKS : BYTE_UNMASKS;
}

/* Whether one of the few instructions before puts an odd number into the register, or ors one. */
static bool follows_odd_constant(const scanner_t *scanner, uint32_t address, uint32_t reg)
{
    enum { MOST_LOOKED_BACK_BYTES = 16 };
    uint32_t holders = 1U << reg;
    for (uint32_t at = address - 2;
         address - at <= MOST_LOOKED_BACK_BYTES && at + 2 > scanner->routine->address; at -= 2) {
        if (!squeeze_has(scanner->squeeze, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode_in(scanner->section, at);
        const bool is_narrow = in.first >> 11 == 4;
        const bool is_wide = (in.first & 0xffe0) == 0xf040 && in.second >> 12 == 0;
        const uint32_t operands = is_narrow ? in.first & 0x7ffU : in.second;
        if ((is_narrow || is_wide) && (holders >> (operands >> 8) & 1)) {
            if (operands & 1)
                return true;
            if (is_narrow || (in.first & 15) == 15)
                holders &= ~(1U << (operands >> 8));
        } else if ((in.first & 0xffc0) == 0x4300 && (holders >> (in.first & 7) & 1)) {
            holders |= 1U << (in.first >> 3 & 7);
        }
    }
    return false;
}

static void scan_plain(const scanner_t *scanner, const thumb_instruction_t *in)
{
    routine_t *routine = scanner->routine;
    const uint32_t special = in->second & 0x7fU;
    const bool is_stack = special == MAIN_STACK || special == PROCESS_STACK;
    const bool is_exclusive =
        (in->first & 0xffe0) == 0xe840 || ((in->first & 0xffe0) == 0xe8c0 && (in->second & 0x40));
    if ((in->first & 0xfff0) == 0xf380 && (in->second & 0xd000) == 0x8000 &&
        (special == CONTROL || (special >= MAIN_STACK && special <= PROCESS_STACK_LIMIT))) {
        routine->traits |= is_stack ? TRAIT_SWITCHES_TASKS : 0U;
        routine->traits |= special == CONTROL ? TRAIT_SETS_PRIVILEGE : 0U;
        if (special == CONTROL && follows_odd_constant(scanner, in->address, in->first & 15U))
            routine->traits |= TRAIT_DROPS_PRIVILEGE;
        hold(scanner, "it changes the stack or the privilege");
    } else if (in->first == 0xf3ef && (in->second & 0xd000) == 0x8000 && is_stack) {
        routine->traits |= TRAIT_READS_FRAME;
    } else if (sets_stack(in)) {
        routine->traits |= TRAIT_SETS_STACK;
        forbid_miss(scanner, in->address);
    } else if (is_exclusive) {
        forbid_miss(scanner, in->address);
    } else if ((in->first & 0xec00) == 0xec00) {
        routine->traits |= TRAIT_USES_FLOATS;
    }
}

static void scan_instruction(scanner_t *scanner, const thumb_instruction_t *in)
{
    if (scanner->squeeze->survey->features & THUMB_HAS_V8)
        hold(scanner, thumb_scan_v8(scanner->squeeze, scanner->routine, in));
    if (in->kind == THUMB_LITERAL && !thumb_loads_half_float(in)) {
        add_literal(scanner, in);
    } else if (in->kind == THUMB_ADR) {
        add_adr(scanner, in);
    } else if (in->kind == THUMB_SVC) {
        scanner->routine->traits |= TRAIT_CALLS_SYSTEM;
        hold(scanner, "it has an svc, whose handler reads it");
    } else if (in->kind >= THUMB_JUMP && in->kind <= THUMB_CALL) {
        thumb_add_branch(scanner->squeeze, scanner->section, in);
    } else if (in->kind > THUMB_CALL) {
        scan_end(scanner, in);
    }
    if (in->kind == THUMB_PLAIN || in->kind == THUMB_LITERAL)
        scan_plain(scanner, in);
    scan_mask(scanner, in);
}

/* Where a mapping symbol next says that code starts, or `end`. */
static uint32_t code_after(const scanner_t *scanner, uint32_t address, uint32_t end)
{
    const relocations_t *linked = &scanner->squeeze->relocations;
    for (size_t i = 0; i < linked->symbols.count; i++) {
        const linked_symbol_t *symbol = &linked->symbols.items[i];
        if (symbol->section == scanner->section->index && symbol->value > address &&
            strncmp(symbol->name, "$t", 2) == 0)
            end = MIN(end, symbol->value);
    }
    return end;
}

/* Outside the text only literals, and what is marked as such, are known to be data. What is misread
 * there leads nowhere, or to a function that is then kept for nothing: only a relocation makes a
 * branch from there change. */
static void scan_outside(scanner_t *scanner)
{
    squeeze_t *squeeze = scanner->squeeze;
    const routine_t *routine = scanner->routine;
    const size_t starts = squeeze_count_up_to(&squeeze->data_starts, routine->address);
    const bool is_sized = routine->code_end > routine->address;
    const uint32_t end = is_sized || starts == squeeze->data_starts.count
                             ? routine->end
                             : MIN(routine->end, squeeze->data_starts.items[starts]);
    u32s_t literals = {0};
    for (uint32_t at = routine->address; at < end;) {
        const thumb_instruction_t in = thumb_decode_in(scanner->section, at);
        const size_t before = squeeze->references.count;
        if (squeeze_lists(&squeeze->data_starts, at) && at > routine->address) {
            at = code_after(scanner, at, end);
            continue;
        }
        if (squeeze_lists(&literals, at)) {
            at += 4;
            continue;
        }
        scan_instruction(scanner, &in);
        if (squeeze->references.count > before &&
            squeeze_section_at(squeeze, in.target) != scanner->section)
            squeeze->references.count = before;
        if (in.kind == THUMB_LITERAL || (in.kind == THUMB_LOAD_PC && in.base == THUMB_PC)) {
            PUSH(literals, in.target);
            squeeze_sort_addresses(&literals);
        }
        at += in.size_bytes;
    }
    free(literals.items);
}

static void add_cases(squeeze_t *squeeze, const table_t *table)
{
    const program_t *program = squeeze->program;
    const uint32_t start = program_absolute(program, table->address);
    const uint32_t origin = program_absolute(program, table->origin);
    const uint32_t kind = table->width == 4 ? THUMB_FIX_WORD
                          : table->width == 1
                              ? THUMB_FIX_CASE_BYTE + (uint32_t)table->is_signed
                              : THUMB_FIX_CASE_HALFWORD + (uint32_t)table->is_signed;
    for (uint32_t at = 0; at < table->size_bytes; at += table->width) {
        const uint32_t sign = table->is_signed ? 1U << (8 * table->width - 1) : 0;
        const uint32_t entry =
            ((uint32_t)le_get(program->text + table->address + at, table->width) ^ sign) - sign;
        reference_t reference = thumb_reference(squeeze, squeeze_section_at(squeeze, start),
                                                start + at, kind, ROLE_CASE);
        reference.value = table->width == 4 ? entry : 2 * entry;
        reference.anchor = table->is_absolute ? SQUEEZE_NO_ANCHOR : start;
        reference.target = (reference.value + (table->is_absolute ? 0 : origin)) & ~1U;
        if (squeeze_has(squeeze, reference.target, MARK_START) ||
            (reference.target - start >= table->size_bytes && at + 1 < table->size_bytes))
            PUSH(squeeze->references, reference);
    }
}

/* libgcc's tables of bytes are plain data here. */
static void settle_tables(squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    size_t count = 0;
    for (size_t i = 0; i < survey->tables.count; i++) {
        const table_t table = survey->tables.items[i];
        for (uint32_t at = 0; table.origin == IMAGE_MAX_TEXT_BYTES && at < table.size_bytes; at++)
            survey->marks[table.address + at] &= (uint16_t)~MARK_TABLE;
        if (table.origin == IMAGE_MAX_TEXT_BYTES)
            continue;
        survey->tables.items[count++] = table;
        add_cases(squeeze, &table);
    }
    survey->tables.count = count;
}

void thumb_scan_code(squeeze_t *squeeze)
{
    static const char HELPER[] = "__gnu_thumb1_case_";
    settle_tables(squeeze);
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        routine_t *routine = &squeeze->routines.items[i];
        scanner_t scanner = {squeeze, squeeze_section_at(squeeze, routine->address), routine,
                             false};
        if (i >= squeeze->program->functions.count) {
            scan_outside(&scanner);
            continue;
        }
        for (uint32_t at = routine->address; at < routine->end; at += 2) {
            if (!squeeze_has(squeeze, at, MARK_START))
                continue;
            if (at - scanner.section->address >= scanner.section->size_bytes)
                scanner.section = squeeze_section_at(squeeze, at);
            const thumb_instruction_t in = thumb_decode_in(scanner.section, at);
            scan_instruction(&scanner, &in);
        }
        if (scanner.takes_address && (routine->traits & TRAIT_JUMPS_INDIRECTLY))
            hold(&scanner, "it may jump by a table of its own making");
        if (strncmp(routine->name, HELPER, sizeof HELPER - 1) == 0)
            hold(&scanner, "it is a switch helper");
    }
}
