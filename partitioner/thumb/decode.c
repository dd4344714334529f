/* Few Thumb instructions can name pc, and an instruction's first halfword gives its length, so they
 * are matched here by their encodings in the ARMv7-M and ARMv8-M reference manuals. */
#include "partitioner/thumb/decode.h"

#include "formats/base/le.h"

enum { CLEAR_MANY = 0xe89f };

static uint32_t extend_sign(uint32_t value, unsigned bits)
{
    const uint32_t sign = 1U << (bits - 1);
    return (value ^ sign) - sign;
}

/* What a literal's offset is added to. */
static uint32_t aligned_pc(uint32_t address)
{
    return (address + 4) & ~3U;
}

static void decode_high_registers(thumb_instruction_t *in)
{
    const unsigned operation = in->first >> 8 & 3;
    const uint8_t source = in->first >> 3 & 15;
    const uint8_t destination = thumb_high_destination(in->first);
    enum { ADD, COMPARE_, MOVE, EXCHANGE };
    in->reg = source;
    if (operation == EXCHANGE)
        in->kind = in->first & 0x80 ? THUMB_CALL_REGISTER : THUMB_JUMP_REGISTER;
    else if (operation != COMPARE_ && destination == THUMB_PC)
        in->kind = operation == MOVE ? THUMB_JUMP_REGISTER : THUMB_ADD_TO_PC;
    else if (operation != COMPARE_ && source == THUMB_PC)
        in->kind = THUMB_READ_PC, in->reg = destination;
    if (in->kind != THUMB_PLAIN && (in->reg == THUMB_PC || in->reg == THUMB_SP))
        in->kind = THUMB_UNMOVABLE;
}

static void decode_narrow(thumb_instruction_t *in)
{
    const uint32_t code = in->first;
    const uint32_t pc = in->address + 4;
    if ((code & 0xf800) == 0x4800 || (code & 0xf800) == 0xa000) {
        in->kind = code & 0x8000 ? THUMB_ADR : THUMB_LITERAL;
        in->reg = code >> 8 & 7;
        in->width = 4;
        in->target = aligned_pc(in->address) + (code & 0xff) * 4;
    } else if ((code & 0xfc00) == 0x4400) {
        decode_high_registers(in);
    } else if ((code & 0xf500) == 0xb100) {
        in->kind = THUMB_BRANCH;
        in->condition = code & 0x800 ? THUMB_IF_NOT_ZERO : THUMB_IF_ZERO;
        in->reg = code & 7;
        in->target = pc + ((code >> 2 & 0x3e) | (code >> 3 & 0x40));
    } else if ((code & 0xff00) == 0xbd00) {
        in->kind = THUMB_POP_PC;
    } else if ((code & 0xff00) == 0xbf00 && (code & 15)) {
        in->kind = THUMB_IT;
    } else if ((code & 0xfe00) == 0xde00) {
        in->kind = code & 0x100 ? THUMB_SVC : THUMB_TRAP;
    } else if ((code & 0xf000) == 0xd000) {
        in->kind = THUMB_BRANCH;
        in->condition = code >> 8 & 15;
        in->target = pc + extend_sign((code & 0xff) * 2, 9);
    } else if ((code & 0xf800) == 0xe000) {
        in->kind = THUMB_JUMP;
        in->target = pc + extend_sign((code & 0x7ff) * 2, 12);
    }
}

/* ARMv8.1-M has its loops where the others have blx to Arm code. A branch future is unmovable. */
static void decode_loop(thumb_instruction_t *in)
{
    const uint32_t distance = (in->second & 0x7feU) << 1 | (in->second >> 10 & 2U);
    if ((in->first & 0xff80) != 0xf000 || !(in->second & 1)) {
        in->kind = THUMB_UNMOVABLE;
    } else if (!(in->second & 0x2000)) {
        in->kind = THUMB_BRANCH;
        in->condition = THUMB_IF_LOOPING;
        in->target = in->address + 4 + (in->base == THUMB_PC ? -distance : distance);
    }
}

static void decode_wide_branch(thumb_instruction_t *in)
{
    const uint32_t sign = in->first >> 10 & 1;
    const uint32_t j1 = in->second >> 13 & 1;
    const uint32_t j2 = in->second >> 11 & 1;
    const uint32_t low = (in->second & 0x7ffU) * 2;
    if (in->second & 0x1000) {
        in->kind = in->second & 0x4000 ? THUMB_CALL : THUMB_JUMP;
        in->target = in->address + 4 +
                     extend_sign(sign << 24 | (j1 ^ sign ^ 1) << 23 | (j2 ^ sign ^ 1) << 22 |
                                     (in->first & 0x3ffU) << 12 | low,
                                 25);
    } else if (in->second & 0x4000) {
        decode_loop(in);
    } else if ((in->first >> 6 & 15) < THUMB_ALWAYS) {
        in->kind = THUMB_BRANCH;
        in->condition = in->first >> 6 & 15;
        in->target =
            in->address + 4 +
            extend_sign(sign << 20 | j2 << 19 | j1 << 18 | (in->first & 0x3fU) << 12 | low, 21);
    }
}

static void set_literal(thumb_instruction_t *in, uint32_t offset, unsigned width)
{
    in->kind = THUMB_LITERAL;
    in->width = (uint8_t)width;
    in->target = aligned_pc(in->address) + (in->first & 0x80 ? offset : -offset);
}

static void decode_wide(thumb_instruction_t *in)
{
    const uint32_t first = in->first;
    const uint32_t second = in->second;
    const bool loads_pc = second >> 12 == THUMB_PC;
    in->base = first & 15;
    if ((first & 0xf800) == 0xf000 && (second & 0x8000)) {
        decode_wide_branch(in);
    } else if ((first & 0xfbff) == 0xf20f || (first & 0xfbff) == 0xf2af) {
        in->kind = THUMB_ADR;
        in->reg = second >> 8 & 15;
        in->target = aligned_pc(in->address) +
                     (first & 0x80 ? -thumb_immediate12(in) : thumb_immediate12(in));
    } else if ((first & 0xff70) == 0xf850 && loads_pc) {
        set_literal(in, second & 0xfff, 4);
        in->kind = first == 0xf85d && second == 0xfb04 ? THUMB_POP_PC : THUMB_LOAD_PC;
    } else if ((first & 0xfe1f) == 0xf81f && !loads_pc) {
        set_literal(in, second & 0xfff, 1U << (first >> 5 & 3));
    } else if ((first & 0xff7f) == 0xe95f) {
        set_literal(in, (second & 0xff) * 4, 8);
    } else if (thumb_loads_half_float(in)) {
        set_literal(in, (second & 0xff) * 2, 2);
    } else if ((first & 0xff3f) == 0xed1f) {
        set_literal(in, (second & 0xff) * 4, second & 0x100 ? 8 : 4);
    } else if ((first & 0xfff0) == 0xe8d0 && (second & 0xffe0) == 0xf000) {
        in->kind = THUMB_TABLE;
        in->reg = second & 15;
        in->width = second & 0x10 ? 2 : 1;
    } else if ((first & 0xffd0) == 0xe890 && (second & 0x8000) && first != CLEAR_MANY) {
        in->kind = first == 0xe8bd ? THUMB_POP_PC : THUMB_LOAD_MANY_PC;
    } else if ((first & 0xffd0) == 0xe910 && (second & 0x8000)) {
        in->kind = THUMB_LOAD_MANY_PC;
    }
}

/* The forms that lower the stack pointer, or leave it below what they load, are nobody's code. */
static bool loads_pc_oddly(const thumb_instruction_t *in)
{
    if (in->base != THUMB_SP)
        return false;
    if (in->kind == THUMB_LOAD_MANY_PC)
        return true;
    const bool has_offset = (in->first & 0x80) && (in->second & 0xfff) < 0xff0;
    const bool pops = !(in->first & 0x80) && (in->second & 0xf03) == 0xb00 && (in->second & 0xff);
    return in->kind == THUMB_LOAD_PC && !has_offset && !pops;
}

thumb_instruction_t thumb_decode_bytes(const uint8_t *code, size_t room_bytes, uint32_t address)
{
    thumb_instruction_t in = {
        .address = address, .first = le_get16(code), .size_bytes = 2, .condition = THUMB_ALWAYS};
    if (in.first < 0xe800) {
        decode_narrow(&in);
    } else if (room_bytes < 4) {
        in.kind = THUMB_TRAP;
    } else {
        in.size_bytes = 4;
        in.second = le_get16(code + 2);
        decode_wide(&in);
        if (loads_pc_oddly(&in))
            in.kind = THUMB_UNMOVABLE;
    }
    return in;
}

thumb_instruction_t thumb_decode(const program_t *program, uint32_t address)
{
    thumb_instruction_t in = thumb_decode_bytes(
        program->text + address, program->text_bytes - address, program_absolute(program, address));
    in.address = address;
    in.target -= (uint32_t)program->base;
    return in;
}

uint32_t thumb_it_count(uint16_t it)
{
    return 4 - (uint32_t)__builtin_ctz(it);
}

uint8_t thumb_it_last_condition(uint16_t it)
{
    return (uint8_t)((it >> 4 & 14) | (it >> (5 - thumb_it_count(it)) & 1));
}
