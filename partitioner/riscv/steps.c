/* RV32 instructions as the firmware layer sees them. A bundle is one instruction, or an auipc and
 * the one after it, which most often has the other half of the address. */
#include "partitioner/riscv/passes.h"

enum { NOP = RISCV_ADDI, SMALL_NOP = 1, AFTER_HOST_CALL = 0x40705013 /* srai x0, x0, 7 */ };

static riscv_instruction_t decode(const program_t *program, uint32_t address)
{
    return riscv_decode(program->text + address, program->text_bytes - address, address);
}

static block_end_t end_of(const riscv_instruction_t *in)
{
    static const block_end_t ends[] = {[RISCV_BRANCH] = END_BRANCH,
                                       [RISCV_JUMP] = END_JUMP,
                                       [RISCV_CALL] = END_CALL,
                                       [RISCV_CALL_REGISTER] = END_CALL_INDIRECT,
                                       [RISCV_JUMP_REGISTER] = END_JUMP_INDIRECT,
                                       [RISCV_MRET] = END_RETURN};
    return riscv_returns(in) ? END_RETURN : ends[in->kind];
}

static bundle_t bundle_at(const survey_t *survey, uint32_t address)
{
    riscv_instruction_t in = decode(survey->program, address);
    if (in.kind == RISCV_AUIPC && survey_has(survey, address + 4, MARK_START) &&
        !survey_has(survey, address + 4, MARK_LEADER | MARK_FUNCTION))
        in = decode(survey->program, address + 4);
    const uint32_t end = in.address + in.size_bytes;
    const bool ends_block = in.kind >= RISCV_BRANCH;
    return (bundle_t){.end = end,
                      .body_end = ends_block ? in.address : end,
                      .cost_bytes = end - address,
                      .ends_block = ends_block,
                      .block_end = (uint8_t)end_of(&in),
                      .target = in.target};
}

static step_t step_at(const program_t *program, uint32_t address)
{
    const riscv_instruction_t in = decode(program, address);
    const bool calls_host =
        in.kind == RISCV_EBREAK && decode(program, address + in.size_bytes).code == AFTER_HOST_CALL;
    return (step_t){.target = in.target,
                    .size_bytes = in.size_bytes,
                    .has_target = riscv_is_direct(&in),
                    .runs_on = in.kind < RISCV_EBREAK || in.kind == RISCV_BRANCH || calls_host,
                    .is_call = riscv_calls(&in),
                    .is_no_op = in.code == NOP,
                    .stores = riscv_is_store(&in) && in.rs1 != RISCV_SP,
                    .makes_address = (in.code & 0x707f) == RISCV_ADDI,
                    .leaves_indirectly = in.kind == RISCV_CALL_REGISTER ||
                                         (in.kind == RISCV_JUMP_REGISTER && !riscv_returns(&in))};
}

static bool is_fill(uint16_t half)
{
    return half == 0 || half == NOP || half == SMALL_NOP || half == 0xffff || half == 0xd4d4;
}

const survey_isa_t riscv_survey_isa = {.mapping_letter = 'x',
                                       .may_lack_mapping = true,
                                       .step = step_at,
                                       .bundle = bundle_at,
                                       .is_fill = is_fill};
