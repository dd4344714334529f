/* The runtime serves one hart in machine mode, and cannot tell a handler with interrupts on from a
 * task. This looks for the signs that paged code could run in any other way, once it is known what
 * is kept. A user who has named functions with --resident has answered most of them. */
#include "common/warn.h"
#include "formats/image/image_firmware.h"
#include "partitioner/riscv/passes.h"
#include "partitioner/squeeze/keep.h"

enum { PMP_CONFIG = 0x3a0, PMP_CONFIGS = 16, PMP_ACTIVE = 0x18, PMP_LOCKED = 0x80, HART = 0xf14 };
enum { INTERRUPTS_ON = 8, PREVIOUS_MODE = 0x1800, WRITE = 1, SET, CLEAR, OR = 6, AND };
enum { MOST_HELPER_BYTES = 32 };

typedef struct {
    squeeze_t *squeeze;
    uint32_t *traits; /* of each routine, with those of its callees */
    uint32_t routine;
    u32s_t code; /* that routine's instructions */
    /* The first routine with each sign, or NULL. */
    const routine_t *lowers_mode, *opens_memory, *uses_hart, *loses_vectors, *stray_handler;
    bool restores_mode, parks_harts, has_mret;
} signs_t;

static void note(const signs_t *signs, const routine_t **first, bool is_seen)
{
    if (is_seen && !*first)
        *first = &signs->squeeze->routines.items[signs->routine];
}

static riscv_instruction_t instruction(const signs_t *signs, size_t index)
{
    return riscv_decode_at(signs->squeeze, signs->code.items[index]);
}

/* The bits of `reg` that are sure to be 0 before the instruction. */
static uint32_t zero_bits(const signs_t *signs, size_t index, uint32_t reg, int depth)
{
    uint32_t value = 0;
    if (riscv_trace_value(signs->squeeze, &signs->code, index, reg, &value))
        return ~value;
    while (index-- > 0 && depth > 0) {
        const riscv_instruction_t in = instruction(signs, index);
        if (!(in.writes >> reg & 1))
            continue;
        const bool has_second = riscv_opcode(&in) == RISCV_OP_REGISTERS && in.code >> 25 == 0;
        if ((!has_second && riscv_opcode(&in) != RISCV_OP_IMMEDIATE) || riscv_function3(&in) < OR)
            return 0;
        const uint32_t first = zero_bits(signs, index, in.rs1, depth - 1);
        const uint32_t second =
            has_second ? zero_bits(signs, index, in.rs2, depth - 1) : ~in.immediate;
        return riscv_function3(&in) == AND ? first | second : first & second;
    }
    return 0;
}

/* Whether an mret follows, before the mode that it leads to is chosen again. */
static bool leads_to_mret(const signs_t *signs, size_t index, bool may_be_callers)
{
    while (++index < signs->code.count) {
        const riscv_instruction_t in = instruction(signs, index);
        if (in.kind == RISCV_MRET)
            return true;
        if (riscv_writes_csr(&in, RISCV_MSTATUS) &&
            (riscv_function3(&in) == WRITE ||
             (riscv_function3(&in) == SET &&
              !(zero_bits(signs, index, in.rs1, 0) & PREVIOUS_MODE))))
            return false;
        if (in.kind == RISCV_JUMP || in.kind == RISCV_JUMP_REGISTER)
            return may_be_callers && riscv_returns(&in);
    }
    return false;
}

static void note_status(signs_t *signs, size_t index, const riscv_instruction_t *in)
{
    enum { MOST_OPERATIONS = 4 };
    uint32_t value = 0;
    const bool is_known = riscv_trace_operand(signs->squeeze, &signs->code, index, &value);
    const uint32_t operation = riscv_function3(in) % 4;
    const bool clears = operation == CLEAR && is_known && (value & PREVIOUS_MODE);
    const bool omits =
        operation == WRITE &&
        ((is_known ? ~value : zero_bits(signs, index, in->rs1, MOST_OPERATIONS)) & PREVIOUS_MODE);
    note(signs, &signs->lowers_mode, (clears || omits) && leads_to_mret(signs, index, clears));
    signs->restores_mode |= operation == WRITE && !is_known && leads_to_mret(signs, index, false);
}

/* An entry that is not locked binds only the lower modes. */
static void note_protection(signs_t *signs, size_t index, const riscv_instruction_t *in)
{
    uint32_t value = 0;
    bool binds_lower_modes = !riscv_trace_operand(signs->squeeze, &signs->code, index, &value);
    for (; value != 0; value >>= 8)
        binds_lower_modes |= (value & PMP_ACTIVE) && !(value & PMP_LOCKED);
    note(signs, &signs->opens_memory, binds_lower_modes && riscv_function3(in) % 4 != CLEAR);
}

/* Start-up code that tells harts apart either parks the others, or gives each work or a stack. */
static void note_hart_use(void *context, const riscv_instruction_t *in, uint32_t holders)
{
    (void)holders;
    signs_t *signs = context;
    const squeeze_t *squeeze = signs->squeeze;
    if (in->kind == RISCV_BRANCH)
        signs->parks_harts |= in->target == in->address || riscv_spins(squeeze, in->target) ||
                              riscv_spins(squeeze, in->address + in->size_bytes);
    note(signs, &signs->uses_hart,
         (in->writes & 1U << RISCV_SP) ||
             (in->kind == RISCV_BRANCH && signs->routine == squeeze->reset));
}

static void note_csr(signs_t *signs, size_t index, const riscv_instruction_t *in)
{
    uint32_t value = 0;
    if (in->immediate == HART)
        riscv_follow(signs->squeeze, in->address + in->size_bytes, in->writes,
                     &(riscv_search_t){note_hart_use, signs, false});
    if (!riscv_writes_csr(in, in->immediate))
        return;
    if (in->immediate == RISCV_MSTATUS)
        note_status(signs, index, in);
    else if (in->immediate - PMP_CONFIG < PMP_CONFIGS)
        note_protection(signs, index, in);
    else if (in->immediate == RISCV_MTVEC)
        note(signs, &signs->loses_vectors,
             !riscv_trace_operand(signs->squeeze, &signs->code, index, &value));
}

static bool is_listed_handler(const signs_t *signs)
{
    const squeeze_t *squeeze = signs->squeeze;
    for (size_t i = 0; i < squeeze->vectors.count; i++)
        if (squeeze_routine_at(squeeze, squeeze->vectors.items[i].value) == signs->routine)
            return true;
    return squeeze->routines.items[signs->routine].reason == KEEP_FOR_HANDLER &&
           squeeze->routines.items[signs->routine].parent != NO_ROUTINE;
}

/* One that writes mepc without having read it starts a task, and is no handler. */
static void survey_routine(signs_t *signs)
{
    const routine_t *routine = &signs->squeeze->routines.items[signs->routine];
    bool has_mret = false;
    bool reads_place = false;
    bool writes_place = false;
    for (size_t i = 0; i < signs->code.count; i++) {
        const riscv_instruction_t in = instruction(signs, i);
        if (in.kind == RISCV_CSR)
            note_csr(signs, i, &in);
        has_mret |= in.kind == RISCV_MRET;
        reads_place |= in.kind == RISCV_CSR && in.immediate == RISCV_MEPC && in.rd != RISCV_ZERO;
        writes_place |= riscv_writes_csr(&in, RISCV_MEPC);
    }
    signs->has_mret |= has_mret;
    const bool may_evict =
        writes_place || routine->callees.count > 0 || (routine->traits & TRAIT_CALLS_INDIRECTLY);
    note(signs, &signs->stray_handler,
         has_mret && (reads_place || !writes_place) && may_evict && !is_listed_handler(signs));
}

/* A helper that does nothing but let interrupts in. */
static bool only_unmasks(const squeeze_t *squeeze, uint32_t start)
{
    bool unmasks = false;
    for (uint32_t at = start; at - start < MOST_HELPER_BYTES;) {
        const riscv_instruction_t in = riscv_decode_at(squeeze, at);
        if (in.kind != RISCV_PLAIN && in.kind != RISCV_CSR)
            return unmasks && riscv_returns(&in);
        if (riscv_writes_csr(&in, RISCV_MSTATUS))
            unmasks = riscv_effect_of(&in, NULL, 0) == TRACED_UNMASKS;
        at += in.size_bytes;
    }
    return false;
}

/* The traits of what the routine calls while it has let interrupts in. */
static uint32_t traits_when_unmasked(const signs_t *signs)
{
    uint32_t traits = 0;
    bool is_on = false;
    for (size_t i = 0; i < signs->code.count; i++) {
        const riscv_instruction_t in = instruction(signs, i);
        const uint32_t callee =
            riscv_is_direct(&in) ? squeeze_routine_at(signs->squeeze, in.target) : NO_ROUTINE;
        uint32_t value = 0;
        if (riscv_writes_csr(&in, RISCV_MSTATUS)) {
            const bool is_known = riscv_trace_operand(signs->squeeze, &signs->code, i, &value);
            if (riscv_function3(&in) % 4 == WRITE || (is_known && (value & INTERRUPTS_ON)))
                is_on = is_known && (value & INTERRUPTS_ON) && riscv_function3(&in) % 4 != CLEAR;
        } else if (callee != NO_ROUTINE && callee != signs->routine) {
            traits |= is_on ? signs->traits[callee] : 0;
            is_on |= in.kind == RISCV_CALL && only_unmasks(signs->squeeze, in.target);
        } else if (is_on && in.kind == RISCV_CALL_REGISTER) {
            traits |= TRAIT_CALLS_INDIRECTLY;
        }
    }
    return traits;
}

static void check_nesting(const signs_t *signs)
{
    squeeze_t *squeeze = signs->squeeze;
    const routine_t *routine = &squeeze->routines.items[signs->routine];
    if (routine->reason != KEEP_FOR_HANDLER && !(routine->seen >> SEEN_IN_HANDLER & 1))
        return;
    const uint32_t traits = traits_when_unmasked(signs);
    if (!traits)
        return;
    const bool has_targets = keep_closure(squeeze, signs->routine, NO_ROUTINE, KEEP_FOR_HANDLER);
    const bool is_cut = traits & TRAIT_MAY_MISS;
    if (is_cut ||
        ((traits & TRAIT_CALLS_INDIRECTLY) && !has_targets && !keep_names_pointed_at(squeeze)))
        warn_that("%s: '%s' lets interrupts in during a handler, and then calls %s, so a miss "
                  "there would call fragrt_read_blocking; %s",
                  squeeze->program->binary->path, routine->name,
                  is_cut ? "what --paged names" : "through a pointer that cannot be followed",
                  is_cut ? "leave that out" : "name its targets with --resident");
}

static void warn_of_signs(const signs_t *signs)
{
    const squeeze_t *squeeze = signs->squeeze;
    const char *path = squeeze->program->binary->path;
    const routine_t *to_user = signs->lowers_mode     ? signs->lowers_mode
                               : signs->restores_mode ? signs->opens_memory
                                                      : NULL;
    if (to_user && signs->has_mret && !keep_names_pointed_at(squeeze))
        warn_that("%s: '%s' prepares to leave machine mode, and in any other a miss is an illegal "
                  "instruction; name each function that starts in such a mode with --resident",
                  path, to_user->name);
    if (signs->uses_hart && !signs->parks_harts && squeeze->program->kept.count == 0)
        warn_that("%s: '%s' starts more than one hart, and only one may run paged code; name what "
                  "the others run with --resident",
                  path, signs->uses_hart->name);
    if (signs->loses_vectors && signs->stray_handler)
        warn_that(
            "%s: '%s' writes a value to mtvec that cannot be followed, so the handler in '%s' "
            "has no hook; make that a function of its own, and write its address",
            path, signs->loses_vectors->name, signs->stray_handler->name);
}

void riscv_warn_of_modes(squeeze_t *squeeze)
{
    const bool blocks =
        binary_symbol_named(squeeze->program->binary, image_hook_names[HOOK_READ_BLOCKING]);
    signs_t signs = {.squeeze = squeeze, .traits = NEW(uint32_t, squeeze->routines.count)};
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        const routine_t *routine = &squeeze->routines.items[i];
        signs.traits[i] = (routine->traits & TRAIT_CALLS_INDIRECTLY) | TRAIT_RETURNS |
                          (routine->wish == WISH_CUT && !routine->held ? TRAIT_MAY_MISS : 0U);
    }
    squeeze_spread(squeeze, signs.traits, false);
    for (; signs.routine < squeeze->routines.count; signs.routine++) {
        riscv_list_instructions(squeeze, signs.routine, &signs.code);
        survey_routine(&signs);
        if (blocks)
            check_nesting(&signs);
    }
    warn_of_signs(&signs);
    free(signs.traits);
    free(signs.code.items);
}
