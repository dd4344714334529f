/* Zydis finds an instruction's fields. What they mean for moving it is read from the opcode here.
 */
#include "partitioner/x86/decode.h"

#include <Zydis/Decoder.h>

#include "formats/image/x86_gates.h"

enum { RSP = 4, RBP = 5, NO_REGISTER = -1 };
enum { OPERAND_SIZE_PREFIX = 0x66, FS_PREFIX = 0x64, GS_PREFIX = 0x65 };
enum { MAP_ONE_BYTE, MAP_0F, MAP_OTHER };

typedef struct {
    ZydisDecodedInstruction in;
    uint8_t map, opcode;
    uint8_t high_base; /* what a prefix adds to the number of the base register */
    bool has_modrm, in_memory;
    uint8_t operation;      /* the middle field of the ModRM byte */
    int named, base, index; /* the registers of that field, and of the last one or the SIB byte */
    int64_t displacement, immediate;
} fields_t;

static bool within(uint8_t value, uint8_t first, uint8_t last)
{
    return value >= first && value <= last;
}

/* Vector encodings go under MAP_OTHER: none of them branches. */
static uint8_t map_of(const ZydisDecodedInstruction *in)
{
    if (in->encoding != ZYDIS_INSTRUCTION_ENCODING_LEGACY)
        return MAP_OTHER;
    if (in->opcode_map == ZYDIS_OPCODE_MAP_DEFAULT)
        return MAP_ONE_BYTE;
    return in->opcode_map == ZYDIS_OPCODE_MAP_0F ? MAP_0F : MAP_OTHER;
}

static bool read_fields(const uint8_t *bytes, size_t available_bytes, fields_t *f,
                        x86_instruction_t *out)
{
    ZydisDecoder decoder;
    ZydisDecoderContext context;
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    if (ZYAN_FAILED(
            ZydisDecoderDecodeInstruction(&decoder, &context, bytes, available_bytes, &f->in)))
        return false;
    const struct ZydisDecodedInstructionRaw_ *raw = &f->in.raw;
    out->size_bytes = f->in.length;
    out->opcode_at = raw->prefix_count;
    f->map = map_of(&f->in);
    f->opcode = f->in.opcode;
    f->high_base = (uint8_t)(context.vector_unified.B << 3);
    f->has_modrm = f->in.attributes & ZYDIS_ATTRIB_HAS_MODRM;
    f->in_memory = f->has_modrm && raw->modrm.mod != 3;
    f->operation = raw->modrm.reg;
    f->named = raw->modrm.reg | context.vector_unified.R << 3;
    f->displacement = raw->disp.value;
    f->immediate = raw->imm[0].value.s;

    const bool has_sib = f->in.attributes & ZYDIS_ATTRIB_HAS_SIB;
    const int index = has_sib ? raw->sib.index | context.vector_unified.X << 3 : RSP;
    const int base = has_sib ? raw->sib.base : raw->modrm.rm;
    const bool no_base = raw->modrm.mod == 0 && base == RBP;
    f->index = index == RSP ? NO_REGISTER : index;
    f->base = no_base || !f->has_modrm ? NO_REGISTER : base | f->high_base;
    out->rip_at = no_base && !has_sib ? raw->disp.offset : 0;
    return true;
}

static bool has_prefix(const fields_t *f, uint8_t prefix)
{
    for (uint8_t i = 0; i < f->in.raw.prefix_count; i++)
        if (f->in.raw.prefixes[i].value == prefix)
            return true;
    return false;
}

static void read_control(const fields_t *f, x86_instruction_t *out)
{
    const uint8_t op = f->opcode;
    const bool one_byte = f->map == MAP_ONE_BYTE;
    const bool two_byte = f->map == MAP_0F;
    const bool begins_transaction = f->in.mnemonic == ZYDIS_MNEMONIC_XBEGIN;
    if ((one_byte && within(op, 0x70, 0x7f)) || (two_byte && within(op, 0x80, 0x8f))) {
        out->end = END_BRANCH;
        out->condition = op & 15;
    } else if ((one_byte && within(op, 0xe0, 0xe3)) || begins_transaction) {
        out->end = END_BRANCH;
        out->condition = op;
    } else if (one_byte && (op == X86_OP_CALL || op == X86_OP_JUMP || op == X86_OP_SHORT_JUMP)) {
        out->end = op == X86_OP_CALL ? END_CALL : END_JUMP;
    } else if (one_byte && (op == 0xc2 || op == 0xc3)) {
        out->end = END_RETURN;
    } else if (one_byte && op == 0xff && (f->operation == 2 || f->operation == 4)) {
        out->end = f->operation == 2 ? END_CALL_INDIRECT : END_JUMP_INDIRECT;
    } else if ((one_byte && op == 0xf4) || (two_byte && (op == 0x0b || op == 0xb9 || op == 0xff))) {
        out->end = END_STOP;
    }
    if (out->end == END_BRANCH || out->end == END_CALL || out->end == END_JUMP)
        out->distance = f->immediate;
    const bool transfers = out->end != END_FALL && out->end != END_STOP;
    if (transfers && has_prefix(f, OPERAND_SIZE_PREFIX) && !f->in.raw.rex.W)
        out->traits |= X86_ODD;
    if (begins_transaction || (one_byte && op == 0xc2) ||
        (out->rip_at && f->in.address_width != 64) ||
        (transfers && !f->in_memory && f->base == RSP))
        out->traits |= X86_UNMOVABLE;
    if ((two_byte && (op == 0x05 || op == 0x34)) || (one_byte && op == 0xcd))
        out->traits |= X86_SYSTEM_CALL;
}

/* Far transfers, port and interrupt control, privileged instructions, a pair of zeros, and a REX
 * prefix that has no effect because another prefix follows, as in text in capitals. */
static bool is_odd(const fields_t *f)
{
    for (uint8_t i = 1; i < f->in.raw.prefix_count; i++)
        if (within(f->in.raw.prefixes[i - 1].value, 0x40, 0x4f))
            return true;
    const uint8_t op = f->opcode;
    if (f->map == MAP_0F)
        return within(op, 0x06, 0x09) || within(op, 0x20, 0x23) || op == 0x30 || op == 0x32 ||
               op == 0x35;
    return f->map == MAP_ONE_BYTE &&
           ((op == 0x00 && f->in.length == 2 && f->in_memory && f->base == 0 && f->named == 0) ||
            within(op, 0x6c, 0x6f) || within(op, 0xe4, 0xe7) || within(op, 0xec, 0xef) ||
            within(op, 0xca, 0xcb) || op == 0xcf || op == 0xf1 || within(op, 0xfa, 0xfb) ||
            (op == 0xff && (f->operation == 3 || f->operation == 5)));
}

static uint16_t stack_traits(const fields_t *f)
{
    const bool one_byte = f->map == MAP_ONE_BYTE;
    const uint8_t op = f->opcode;
    const bool names_rsp = f->named == RSP;
    if (f->in_memory) {
        if (f->base == RBP && f->displacement < 0)
            return X86_BELOW_RBP;
        if (f->base != RSP)
            return 0;
        if (f->displacement < 0)
            return X86_BELOW_RSP;
        return one_byte && op == 0x8d && !names_rsp ? X86_COPIES_RSP : 0;
    }
    if (one_byte && (op == 0x81 || op == 0x83) && f->base == RSP) {
        const bool subtracts = f->operation == 5;
        if ((subtracts && f->immediate == 128) || (f->operation == 0 && f->immediate == -128))
            return X86_BELOW_RSP | X86_LOWERS_RSP;
        return subtracts ? X86_LOWERS_RSP : 0;
    }
    const bool from_rsp = op & 2 ? f->base == RSP : names_rsp;
    return one_byte && f->has_modrm && (op == 0x89 || op == 0x8b || op < 4) && from_rsp
               ? X86_COPIES_RSP
               : 0;
}

static uint64_t low_bits(int64_t value, uint8_t bits)
{
    return bits == 32 ? (uint32_t)value : (uint64_t)value;
}

static void read_constant(const fields_t *f, x86_instruction_t *out)
{
    const uint8_t bits = f->in.raw.imm[0].size;
    if (out->end == END_FALL && bits >= 32) {
        out->constant = low_bits(f->immediate, bits);
    } else if (!f->has_modrm) {
        out->constant = low_bits(f->displacement, f->in.raw.disp.size); /* movabs */
    } else if (!out->rip_at && f->displacement > INT8_MAX && !has_prefix(f, FS_PREFIX) &&
               !has_prefix(f, GS_PREFIX)) {
        out->constant = (uint64_t)f->displacement;
        out->reads_constant = !(out->traits & X86_LEA);
    }
}

static uint16_t set_of(int number)
{
    return (uint16_t)(number == NO_REGISTER ? 0 : 1U << number);
}

/* Only moves and plain arithmetic are looked into. Anything else may change any register. */
static void read_registers(const fields_t *f, x86_instruction_t *out)
{
    const uint8_t op = f->opcode;
    const bool one_byte = f->map == MAP_ONE_BYTE;
    const uint16_t named = set_of(f->named);
    const uint16_t direct = f->in_memory ? 0 : set_of(f->base);
    if (f->in_memory && !(out->traits & X86_LEA))
        out->pointers = set_of(f->base) | set_of(f->index);
    if (out->end == END_JUMP_INDIRECT)
        out->holder = direct;
    if (one_byte && within(op, 0xb8, 0xbf))
        out->changes = set_of((op & 7) | f->high_base);
    else if (one_byte && (within(op, 0x80, 0x83) || within(op, 0xc0, 0xc1) || op == 0xc7))
        out->changes = direct;
    else if ((one_byte && f->has_modrm && op <= 0x8d) || (f->map == MAP_0F && (op & 0xf6) == 0xb6))
        out->changes = named | direct;
    else
        out->changes = out->end == END_BRANCH ? 0 : UINT16_MAX;
}

/* A shift or a repeated comparison sets none if its count is 0. A system call copies them all, but
 * to a register that it is known to overwrite. */
static void read_flags(const fields_t *f, x86_instruction_t *out)
{
    const ZydisAccessedFlags *flags = f->in.cpu_flags;
    const ZydisInstructionCategory category = f->in.meta.category;
    const ZydisMnemonic name = f->in.mnemonic;
    const bool shifts = category == ZYDIS_CATEGORY_SHIFT || category == ZYDIS_CATEGORY_ROTATE;
    const bool has_count = (f->map == MAP_ONE_BYTE && within(f->opcode, 0xd0, 0xd1)) ||
                           (f->immediate & (f->in.operand_width == 64 ? 63 : 31));
    if (flags && !(out->traits & X86_SYSTEM_CALL)) {
        out->tests = flags->tested & X86_ARITHMETIC_FLAGS;
        if (shifts ? has_count : category != ZYDIS_CATEGORY_STRINGOP)
            out->sets = (flags->modified | flags->set_0 | flags->set_1 | flags->undefined) &
                        X86_ARITHMETIC_FLAGS;
    }
    if (name == ZYDIS_MNEMONIC_POPFQ || name == ZYDIS_MNEMONIC_POPF || name == ZYDIS_MNEMONIC_SAHF)
        out->traits |= X86_LOADS_FLAGS;
    if (category == ZYDIS_CATEGORY_PUSH || (f->in_memory && f->base == RSP && f->displacement == 0))
        out->traits |= X86_REACHES_TOP;
    if (name == ZYDIS_MNEMONIC_ADD && f->has_modrm && !f->in_memory && f->opcode < 4 &&
        f->in.operand_width == 64)
        out->traits |= X86_ADDS_REGISTERS;
}

x86_instruction_t x86_parse(const uint8_t *bytes, size_t available_bytes)
{
    x86_instruction_t out = {.end = END_FALL};
    fields_t f;
    if (!read_fields(bytes, available_bytes, &f, &out))
        return out;
    if (out.rip_at)
        out.distance = f.displacement;
    const bool one_byte = f.map == MAP_ONE_BYTE;
    if ((one_byte && f.opcode == 0x90 && f.in.mnemonic == ZYDIS_MNEMONIC_NOP) ||
        (f.map == MAP_0F && f.opcode == 0x1f)) {
        out.traits = X86_NO_OP;
        out.rip_at = 0;
        return out;
    }
    out.traits = stack_traits(&f) | (is_odd(&f) ? X86_ODD : 0);
    out.traits |= one_byte && f.opcode == 0x8d ? X86_LEA : 0;
    read_control(&f, &out);
    read_constant(&f, &out);
    read_registers(&f, &out);
    read_flags(&f, &out);
    return out;
}
