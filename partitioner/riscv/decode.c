/* A compressed instruction is first turned into the one that it stands for. Any encoding that is
 * reserved, or of another extension, is unknown: a vendor may have made it a branch. */
#include "partitioner/riscv/decode.h"

#include "formats/base/le.h"

enum { CUSTOM = 0x0b, ECALL = 0x73, EBREAK = 0x100073, MRET = 0x30200073, WFI = 0x10500073 };
enum { LOAD_WORD = 0x2000, LOAD_DOUBLE = 0x3000, SUBTRACT = 0x40000033 };
#define UNIMP 0xc0001073U

static uint32_t sign_extended(uint32_t value, uint32_t bits)
{
    const uint32_t sign = 1U << (bits - 1);
    return ((value & (2 * sign - 1)) ^ sign) - sign;
}

static uint32_t with_distance(uint32_t code, uint32_t kind, uint32_t distance)
{
    uint8_t bytes[4];
    le_put32(bytes, code);
    riscv_fixup_apply(kind, bytes, distance);
    return le_get32(bytes);
}

/* Quadrants 0 and 2 number their loads and stores alike. */
static uint32_t expand_access(uint32_t function, uint32_t loaded, uint32_t stored, uint32_t base)
{
    const uint32_t shape = (function % 4 == 1 ? LOAD_DOUBLE : LOAD_WORD) | (function % 2 ? 4U : 0U);
    return function < 4 ? riscv_code(RISCV_OP_LOAD | shape, loaded, base, 0)
                        : riscv_store(RISCV_OP_STORE | shape, stored, base, 0);
}

static uint32_t expand_arithmetic(uint32_t half, uint32_t small)
{
    static const uint32_t on_registers[] = {SUBTRACT, 0x4033, 0x6033, 0x7033};
    static const uint32_t on_immediates[] = {0x5013, 0x40005013, 0x7013};
    const uint32_t rd = 8 + (half >> 7 & 7);
    const uint32_t form = half >> 10 & 3;
    if (form != 2 && (half & 0x1000))
        return CUSTOM;
    return form == 3 ? riscv_code(on_registers[half >> 5 & 3], rd, rd, 8 + (half >> 2 & 7))
                     : riscv_code(on_immediates[form], rd, rd, small);
}

static uint32_t expand_quadrant_1(uint32_t half)
{
    const uint32_t function = half >> 13;
    const uint32_t rd = half >> 7 & 31;
    const uint32_t small = sign_extended((half >> 7 & 0x20) | (half >> 2 & 0x1f), 6);
    if (function == 0 || function == 2)
        return riscv_code(RISCV_ADDI, rd, function ? RISCV_ZERO : rd, small);
    if (function == 3 && small == 0)
        return CUSTOM;
    if (function == 3 && rd == RISCV_SP)
        return riscv_code(RISCV_ADDI, rd, rd,
                          sign_extended((half >> 3 & 0x200) | (half >> 2 & 0x10) |
                                            (half << 1 & 0x40) | (half << 4 & 0x180) |
                                            (half << 3 & 0x20),
                                        10));
    if (function == 3)
        return RISCV_OP_LUI | rd << 7 | small << 12;
    if (function == 4)
        return expand_arithmetic(half, small);
    if (function >= 6)
        return with_distance(
            riscv_store(RISCV_OP_BRANCH | (function & 1) << 12, 0, 8 + rd % 8, 0), RISCV_FIX_BRANCH,
            sign_extended((half >> 4 & 0x100) | (half >> 7 & 0x18) | (half << 1 & 0xc0) |
                              (half >> 2 & 6) | (half << 3 & 0x20),
                          9));
    return with_distance(riscv_code(RISCV_OP_JAL, function == 1, 0, 0), RISCV_FIX_JUMP,
                         sign_extended((half >> 1 & 0xb40) | (half >> 7 & 0x10) |
                                           (half << 2 & 0x400) | (half << 1 & 0x80) |
                                           (half >> 2 & 0xe) | (half << 3 & 0x20),
                                       12));
}

static uint32_t expand_quadrant_2(uint32_t half)
{
    const uint32_t function = half >> 13;
    const uint32_t rd = half >> 7 & 31;
    const uint32_t rs2 = half >> 2 & 31;
    const bool is_second_form = half & 0x1000;
    if (function == 0)
        return is_second_form ? CUSTOM : riscv_code(RISCV_SLLI, rd, rd, rs2);
    if (function != 4)
        return function == 2 && rd == 0 ? CUSTOM : expand_access(function, rd, rs2, RISCV_SP);
    if (rs2 != 0)
        return is_second_form ? riscv_code(RISCV_ADD, rd, rd, rs2)
                              : riscv_code(RISCV_ADDI, rd, rs2, 0);
    if (rd == 0)
        return is_second_form ? EBREAK : CUSTOM;
    return riscv_code(RISCV_OP_JALR, is_second_form, rd, 0);
}

static uint32_t expand(uint32_t half)
{
    const uint32_t function = half >> 13;
    const uint32_t low = 8 + (half >> 2 & 7);
    if (half % 4 != 0)
        return half % 4 == 1 ? expand_quadrant_1(half) : expand_quadrant_2(half);
    if (half == 0)
        return UNIMP;
    if (function == 4 || half < 0x20)
        return CUSTOM;
    return function == 0 ? riscv_code(RISCV_ADDI, low, RISCV_SP,
                                      (half >> 7 & 0x30) | (half >> 1 & 0x3c0) | (half >> 4 & 4) |
                                          (half >> 2 & 8))
                         : expand_access(function, low, low, 8 + (half >> 7 & 7));
}

enum { USES_RD = 1, USES_RS1 = 2, USES_RS2 = 4, USES_ALL = 7, NOT_KNOWN = 8 };

static uint32_t classify_float(riscv_instruction_t *in)
{
    enum {
        COMPARE = 0x14,
        TO_INTEGER = 0x18,
        FROM_INTEGER = 0x1a,
        MOVE_OUT = 0x1c,
        MOVE_IN = 0x1e
    };
    enum { ON_FLOATS_ALONE = 0x93f };
    const uint32_t format = in->code >> 25 & 3;
    const uint32_t function = in->code >> 27;
    in->needs = format ? RISCV_HAS_F | RISCV_HAS_D : RISCV_HAS_F;
    if (format > 1)
        return NOT_KNOWN;
    if (riscv_opcode(in) != RISCV_OP_FLOAT || (ON_FLOATS_ALONE >> function & 1))
        return 0;
    if (function == COMPARE || function == TO_INTEGER || function == MOVE_OUT)
        return USES_RD;
    return function == FROM_INTEGER || function == MOVE_IN ? USES_RS1 : NOT_KNOWN;
}

static uint32_t classify_system(riscv_instruction_t *in)
{
    const uint32_t function = riscv_function3(in);
    in->kind = in->code == ECALL    ? RISCV_ECALL
               : in->code == EBREAK ? RISCV_EBREAK
               : in->code == MRET   ? RISCV_MRET
               : in->code == UNIMP  ? RISCV_ILLEGAL
               : in->code == WFI    ? RISCV_PLAIN
                                    : RISCV_CSR;
    in->immediate = in->code >> 20;
    if (in->kind != RISCV_CSR)
        return 0;
    return function % 4 == 0 ? NOT_KNOWN : function < 4 ? USES_RD | USES_RS1 : USES_RD;
}

static uint32_t classify_flow(riscv_instruction_t *in)
{
    const uint32_t code = in->code;
    if (riscv_opcode(in) == RISCV_OP_JALR) {
        in->kind = in->rd ? RISCV_CALL_REGISTER : RISCV_JUMP_REGISTER;
        return riscv_function3(in) == 0 ? USES_RD | USES_RS1 : NOT_KNOWN;
    }
    if (riscv_opcode(in) == RISCV_OP_JAL) {
        in->kind = in->rd ? RISCV_CALL : RISCV_JUMP;
        in->target = in->address + sign_extended((code >> 11 & 0x100000) | (code >> 20 & 0x7fe) |
                                                     (code >> 9 & 0x800) | (code & 0xff000),
                                                 21);
        return USES_RD;
    }
    in->kind = RISCV_BRANCH;
    in->target = in->address + sign_extended((code >> 19 & 0x1000) | (code >> 20 & 0x7e0) |
                                                 (code >> 7 & 0x1e) | (code << 4 & 0x800),
                                             13);
    return riscv_function3(in) / 2 == 1 ? NOT_KNOWN : USES_RS1 | USES_RS2;
}

static uint32_t classify_access(riscv_instruction_t *in)
{
    const uint32_t function = riscv_function3(in);
    if (riscv_is_store(in))
        in->immediate = (in->immediate & ~31U) | in->rd;
    if (riscv_opcode(in) == RISCV_OP_LOAD)
        return function == 3 || function > 5 ? NOT_KNOWN : USES_RD | USES_RS1;
    if (riscv_opcode(in) == RISCV_OP_STORE)
        return function > 2 ? NOT_KNOWN : USES_RS1 | USES_RS2;
    in->needs = function == 3 ? RISCV_HAS_F | RISCV_HAS_D : RISCV_HAS_F;
    return function / 2 == 1 ? USES_RS1 : NOT_KNOWN;
}

static uint32_t classify(riscv_instruction_t *in)
{
    enum { ATOMIC_FUNCTIONS = 0x1111111f, RESERVE_FUNCTION = 2, COMMIT_FUNCTION };
    const uint32_t function = riscv_function3(in);
    const uint32_t high = in->code >> 25;
    const bool has_plain_high = high == 0 || (high == 0x20 && (function == 0 || function == 5));
    switch (riscv_opcode(in)) {
    case RISCV_OP_LUI:
    case RISCV_OP_AUIPC:
        in->kind = riscv_opcode(in) == RISCV_OP_AUIPC ? RISCV_AUIPC : RISCV_PLAIN;
        in->immediate = in->code & 0xfffff000;
        return USES_RD;
    case RISCV_OP_IMMEDIATE:
        return function % 4 != 1 || has_plain_high ? USES_RD | USES_RS1 : NOT_KNOWN;
    case RISCV_OP_REGISTERS:
        in->needs = high == 1 ? RISCV_HAS_M : 0;
        return has_plain_high || high == 1 ? USES_ALL : NOT_KNOWN;
    case RISCV_OP_LOAD:
    case RISCV_OP_STORE:
    case RISCV_OP_LOAD_FLOAT:
    case RISCV_OP_STORE_FLOAT:
        return classify_access(in);
    case RISCV_OP_FENCE:
        return function < 2 ? 0 : NOT_KNOWN;
    case RISCV_OP_ATOMIC:
        in->kind = high / 4 == RESERVE_FUNCTION  ? RISCV_RESERVE
                   : high / 4 == COMMIT_FUNCTION ? RISCV_COMMIT
                                                 : RISCV_PLAIN;
        return function == 2 && (ATOMIC_FUNCTIONS >> high / 4 & 1) ? USES_ALL : NOT_KNOWN;
    case RISCV_OP_BRANCH:
    case RISCV_OP_JAL:
    case RISCV_OP_JALR:
        return classify_flow(in);
    case RISCV_OP_SYSTEM:
        return classify_system(in);
    default: /* the four fused operations come just before the other floats */
        return riscv_opcode(in) == RISCV_OP_FLOAT || (riscv_opcode(in) & 0x73) == 0x43
                   ? classify_float(in)
                   : NOT_KNOWN;
    }
}

static uint8_t size_of(uint32_t half)
{
    return half % 4 != 3 ? 2 : (half & 0x3f) == 0x1f ? 6 : (half & 0x7f) == 0x3f ? 8 : 4;
}

riscv_instruction_t riscv_decode_one(const uint8_t *code, uint32_t room_bytes, uint32_t address)
{
    uint32_t half = room_bytes < 2 ? 0 : le_get16(code);
    half = half == UINT16_MAX || size_of(half) > room_bytes ? 0 : half;
    const uint32_t word = half % 4 == 3 ? le_get32(code) : expand(half);
    riscv_instruction_t in = {.address = address,
                              .code = word,
                              .immediate = sign_extended(word >> 20, 12),
                              .size_bytes = size_of(half),
                              .rd = word >> 7 & 31,
                              .rs1 = word >> 15 & 31,
                              .rs2 = word >> 20 & 31};
    const uint32_t uses = classify(&in);
    in.reads = ((uses & USES_RS1 ? 1U << in.rs1 : 0) | (uses & USES_RS2 ? 1U << in.rs2 : 0)) & ~1U;
    in.writes = uses & USES_RD ? 1U << in.rd & ~1U : 0;
    if (uses == NOT_KNOWN) {
        in.kind = RISCV_UNKNOWN;
        in.needs = 0;
        in.reads = (1U << in.rs1 | 1U << in.rs2) & ~1U;
    }
    return in;
}

riscv_instruction_t riscv_decode(const uint8_t *code, uint32_t room_bytes, uint32_t address)
{
    const riscv_instruction_t high = riscv_decode_one(code, room_bytes, address);
    if (high.kind != RISCV_AUIPC || high.rd == RISCV_ZERO)
        return high;
    riscv_instruction_t in = riscv_decode_one(code + 4, room_bytes - 4, address);
    if ((in.kind != RISCV_CALL_REGISTER && in.kind != RISCV_JUMP_REGISTER) || in.size_bytes != 4 ||
        in.rs1 != high.rd)
        return high;
    in.kind = in.rd ? RISCV_CALL : RISCV_JUMP;
    in.target = address + high.immediate + in.immediate;
    in.size_bytes = 8;
    in.reads = 0;
    in.writes |= high.writes;
    return in;
}
