/* Thumb instructions as the firmware layer sees them. A bundle is one instruction or an IT block.
 */
#include "common/fail.h"
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/passes.h"

enum { OLD_NOP = 0x46c0 /* mov r8, r8 */ };

static const char SUPERVISOR_CALL[] = "svc, whose handler reads it";
static const char VECTOR_ACCESS[] = "may use VTOR";

/* One instruction, or an IT instruction and those that it covers. */
typedef struct {
    thumb_instruction_t last;
    uint32_t end, body_end, cost_bytes;
    bool is_conditional, ends_block;
    const char *reason; /* to be resident by itself */
} group_t;

static _Noreturn void refuse(const survey_t *survey, uint32_t address)
{
    const program_t *program = survey->program;
    fail("%s: the instruction at 0x%x in '%s' cannot be moved; write it another way, or put the "
         "function in RAM",
         program->binary->path, program_absolute(program, address),
         survey_name_at(survey, address));
}

static bool is_unmovable(const survey_t *survey, const thumb_instruction_t *in)
{
    return in->kind == THUMB_UNMOVABLE || (!survey->squeeze && in->condition == THUMB_IF_LOOPING) ||
           (in->kind == THUMB_TABLE && in->base == THUMB_PC &&
            !survey_table_of(survey, in->address));
}

static group_t group_at(const survey_t *survey, uint32_t start)
{
    group_t group = {.end = start};
    uint32_t count = 0;
    do {
        if (group.ends_block && !survey_has(survey, start, MARK_UNSURE) && !survey->squeeze)
            refuse(survey, group.last.address);
        const thumb_instruction_t in = group.last = thumb_decode(survey->program, group.end);
        const bool uses_vtor = (survey->loads_vtor || survey->stores_vtor) &&
                               survey_has(survey, in.address, MARK_VTOR);
        if (is_unmovable(survey, &in) && !survey_has(survey, start, MARK_UNSURE) &&
            !survey->squeeze)
            refuse(survey, in.address);
        group.reason = uses_vtor                                  ? VECTOR_ACCESS
                       : in.kind == THUMB_SVC && !survey->squeeze ? SUPERVISOR_CALL
                                                                  : group.reason;
        group.ends_block = in.kind >= THUMB_JUMP || uses_vtor;
        group.cost_bytes +=
            in.size_bytes + (in.kind == THUMB_LITERAL || in.kind == THUMB_ADR ? 8U : 0);
        group.end += in.size_bytes;
        count++;
    } while (survey_has(survey, group.end, MARK_BOUND));
    /* A kept instruction is not rewritten, so it cannot finish what a paged adr has begun. */
    if (survey->squeeze && group.last.kind == THUMB_ADR &&
        survey_has(survey, group.last.address, MARK_FUSED)) {
        group.last = thumb_decode(survey->program, group.end);
        group.end += group.last.size_bytes;
        group.cost_bytes += group.last.size_bytes;
    }
    group.is_conditional = count > 1;
    group.body_end = !group.ends_block ? group.end : count == 2 ? start : group.last.address;
    return group;
}

/* A jump through a register that may not be taken is a branch with no target. */
static void set_end(const survey_t *survey, bundle_t *bundle, const group_t *group)
{
    const thumb_instruction_t *last = &group->last;
    bundle->target = last->target;
    if (last->kind == THUMB_CALL && survey_table_of(survey, last->address)) {
        bundle->block_end = END_JUMP_INDIRECT;
        bundle->block_flags |= BLOCK_CALLS_SWITCH;
    } else if (last->kind == THUMB_CALL || last->kind == THUMB_CALL_REGISTER) {
        bundle->block_end = last->kind == THUMB_CALL ? END_CALL : END_CALL_INDIRECT;
    } else if (last->kind == THUMB_JUMP || last->kind == THUMB_BRANCH) {
        bundle->block_end =
            last->kind == THUMB_BRANCH || group->is_conditional ? END_BRANCH : END_JUMP;
    } else if (is_unmovable(survey, last)) {
        bundle->block_end = END_STOP;
    } else if (last->kind < THUMB_JUMP || last->kind == THUMB_READ_PC) {
        bundle->block_end = END_FALL;
    } else if (group->is_conditional) {
        bundle->block_end = END_BRANCH;
        bundle->target = UINT32_MAX;
    } else {
        const bool returns = last->kind == THUMB_POP_PC ||
                             (last->kind == THUMB_JUMP_REGISTER && last->reg == THUMB_LR);
        bundle->block_end = returns ? END_RETURN : END_JUMP_INDIRECT;
    }
}

static bundle_t bundle_at(const survey_t *survey, uint32_t address)
{
    const group_t group = group_at(survey, address);
    bundle_t bundle = {.end = group.end,
                       .body_end = group.body_end,
                       .cost_bytes = group.cost_bytes,
                       .ends_block = group.ends_block,
                       .reason = group.reason};
    set_end(survey, &bundle, &group);
    return bundle;
}

/* ARMv6-M returns with `pop {r3}; bx r3`, and may free arguments in between. */
static bool pops_before(const program_t *program, const thumb_instruction_t *in)
{
    const uint64_t before = program_read(program, program_absolute(program, in->address) - 4, 4);
    const uint32_t last = (uint32_t)(before >> 16);
    const uint32_t pop = (last & 0xff80) == 0xb000 ? before & 0xffff : last;
    return in->reg < 8 && (pop & 0xff00) == 0xbc00 && (pop >> in->reg & 1);
}

static step_t step_at(const program_t *program, uint32_t address)
{
    const thumb_instruction_t in = thumb_decode(program, address);
    thumb_transfer_t transfer;
    return (step_t){
        .stores = thumb_transfer(&in, &transfer) && transfer.stores,
        .leaves_indirectly =
            in.kind == THUMB_CALL_REGISTER ||
            (in.kind == THUMB_JUMP_REGISTER && in.reg != THUMB_LR && !pops_before(program, &in)) ||
            (in.kind == THUMB_LOAD_PC && in.base != THUMB_PC && (in.first & 0x80)),
        .target = in.target,
        .size_bytes = in.size_bytes,
        .bound_count = in.kind == THUMB_IT ? (uint8_t)thumb_it_count(in.first) : 0,
        .has_target = in.kind == THUMB_JUMP || in.kind == THUMB_BRANCH || in.kind == THUMB_CALL,
        .runs_on = in.kind < THUMB_TRAP || in.kind == THUMB_SVC || in.kind == THUMB_BRANCH,
        .is_call = in.kind == THUMB_CALL || in.kind == THUMB_CALL_REGISTER,
        .is_no_op = in.first == THUMB_NOP || in.first == OLD_NOP};
}

/* Zeros, no-ops, and the bytes that linkers fill with. */
static bool is_fill(uint16_t half)
{
    return half == 0 || half == THUMB_NOP || half == OLD_NOP || half == 0xf3af || half == 0x8000 ||
           half == 0xffff || half == 0xd4d4;
}

const survey_isa_t thumb_survey_isa = {.code_bit = 1,
                                       .mapping_letter = 't',
                                       .step = step_at,
                                       .bundle = bundle_at,
                                       .is_fill = is_fill,
                                       .trace_pointers = thumb_trace_pointers};
