/* Interrupts are masked by one bit of mstatus. In a register, that bit is known only if the code
 * just before shows it. Otherwise to clear it is taken to mask, and to set or write it to restore.
 */
#include "partitioner/riscv/passes.h"
#include "partitioner/riscv/waiting.h"

enum { INTERRUPTS_ON = 8, CSR_WRITE = 1, CSR_SET, CSR_CLEAR, CSR_IMMEDIATE = 4, EBREAK = 0x100073 };

enum { MOST_OPERATIONS = 4 };

static riscv_instruction_t decode_word(uint32_t word, uint32_t address)
{
    return riscv_decode_one((const uint8_t *)&word, sizeof word, address);
}

static traced_flow_t flow_of(const riscv_instruction_t *in)
{
    static const traced_flow_t flows[] = {[RISCV_ECALL] = TRACED_SYSTEM_CALL,
                                          [RISCV_BRANCH] = TRACED_JUMP,
                                          [RISCV_JUMP] = TRACED_JUMP,
                                          [RISCV_CALL] = TRACED_CALL,
                                          [RISCV_CALL_REGISTER] = TRACED_CALL_INDIRECT,
                                          [RISCV_JUMP_REGISTER] = TRACED_JUMP_INDIRECT,
                                          [RISCV_MRET] = TRACED_RESUME};
    return riscv_returns(in) ? TRACED_RETURN : flows[in->kind];
}

typedef enum { BIT_CLEAR, BIT_SET, BIT_AS_IT_IS, BIT_UNKNOWN } bit_t;

/* `decisive` is the value that settles the operation by itself. */
static bit_t combine(bit_t first, bit_t second, bit_t decisive)
{
    if (first == decisive || second == decisive)
        return decisive;
    return first < BIT_AS_IT_IS ? second : second < BIT_AS_IT_IS ? first : MAX(first, second);
}

/* What `reg` has in the place of that bit after these instructions, going back at most `depth`
 * operations. `is_stale` says that mstatus has been written since the last of them. */
static bit_t bit_after(const uint32_t *instructions, uint32_t count, uint32_t reg, int depth,
                       bool is_stale)
{
    enum { ADD, OR = 6, AND };
    while (reg != RISCV_ZERO && depth > 0 && count-- > 0) {
        const riscv_instruction_t in = decode_word(instructions[count], 0);
        const uint32_t function = riscv_function3(&in);
        const bool has_second = riscv_opcode(&in) == RISCV_OP_REGISTERS && in.code >> 25 == 0;
        is_stale |= riscv_writes_csr(&in, RISCV_MSTATUS);
        if (in.kind > RISCV_CSR)
            return BIT_UNKNOWN;
        if (!(in.writes >> reg & 1))
            continue;
        if (in.kind == RISCV_CSR)
            return in.immediate == RISCV_MSTATUS && !is_stale ? BIT_AS_IT_IS : BIT_UNKNOWN;
        if (!has_second && riscv_opcode(&in) != RISCV_OP_IMMEDIATE)
            return riscv_opcode(&in) == RISCV_OP_LUI ? BIT_CLEAR : BIT_UNKNOWN;
        const bit_t first = bit_after(instructions, count, in.rs1, depth - 1, is_stale);
        const bit_t second = has_second
                                 ? bit_after(instructions, count, in.rs2, depth - 1, is_stale)
                             : in.immediate & INTERRUPTS_ON ? BIT_SET
                                                            : BIT_CLEAR;
        if (function >= OR)
            return combine(first, second, function == OR ? BIT_SET : BIT_CLEAR);
        return function == ADD && first == BIT_CLEAR ? second : BIT_UNKNOWN;
    }
    return reg == RISCV_ZERO ? BIT_CLEAR : BIT_UNKNOWN;
}

traced_effect_t riscv_effect_of(const riscv_instruction_t *in, const uint32_t *before,
                                uint32_t count)
{
    const uint32_t function = riscv_function3(in);
    if (riscv_writes_csr(in, RISCV_MTVEC))
        return TRACED_SETS_VECTORS;
    if (in->kind != RISCV_CSR || in->immediate != RISCV_MSTATUS)
        return TRACED_NO_EFFECT;
    if (!riscv_writes_csr(in, RISCV_MSTATUS))
        return TRACED_SAVES_MASK;
    const bit_t bit = function < CSR_IMMEDIATE
                          ? bit_after(before, count, in->rs1, MOST_OPERATIONS, false)
                      : in->rs1 & INTERRUPTS_ON ? BIT_SET
                                                : BIT_CLEAR;
    if (bit == BIT_AS_IT_IS)
        return function == CSR_CLEAR ? TRACED_MASKS : TRACED_NO_EFFECT;
    if (bit == BIT_UNKNOWN)
        return function == CSR_CLEAR ? TRACED_MASKS : TRACED_RESTORES_MASK;
    if (bit == BIT_CLEAR)
        return function % 4 == CSR_WRITE ? TRACED_MASKS : TRACED_NO_EFFECT;
    return function % 4 == CSR_CLEAR ? TRACED_MASKS : TRACED_UNMASKS;
}

static traced_t trace(const uint32_t *instructions, uint32_t index, uint32_t address)
{
    riscv_instruction_t in = decode_word(instructions[index], address);
    const riscv_instruction_t pair =
        index > 0 ? riscv_decode((const uint8_t *)&instructions[index - 1], 8, address - 4) : in;
    if (pair.size_bytes == 8 && riscv_is_direct(&pair)) {
        in.kind = pair.kind;
        in.target = pair.target;
    }
    const traced_flow_t flow = flow_of(&in);
    return (traced_t){.target = flow == TRACED_ON ? address + in.size_bytes : in.target,
                      .flow = (uint8_t)flow,
                      .effect = (uint8_t)riscv_effect_of(&in, instructions, index)};
}

static const traced_pattern_t private_accesses[] = {{0x4003, 0x4002},   /* compressed, at sp */
                                                    {0xf805b, 0x10003}, /* a load or store at sp */
                                                    {0, 0}};

const tracing_t riscv_tracing = {.only_waits = riscv_only_waits,
                                 .trace = trace,
                                 .host_call = {UINT32_MAX, EBREAK},
                                 .private_accesses = private_accesses,
                                 .starts_masked = true,
                                 .mapping_letter = 'x'};
