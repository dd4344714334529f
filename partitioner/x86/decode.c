/* LLVM's C API gives an instruction's length and text but not where its operands lie, so prefixes,
 * opcode and ModRM byte are read here. */
#include "partitioner/x86/decode.h"

#include <llvm-c/Disassembler.h>
#include <llvm-c/Target.h>
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "formats/image/x86_gates.h"

enum { REX_B = 1, REX_X = 2, REX_R = 4, REX_W = 8, RSP = 4, RBP = 5, NO_REGISTER = -1 };
enum { MAP_ONE_BYTE, MAP_0F, MAP_OTHER };

typedef struct {
    uint8_t bytes[2 * X86_MAX_INSTRUCTION_BYTES]; /* padded, so that no read needs a check */
    bool narrow_operand, narrow_address, repeats, segmented;
    uint8_t rex, map, opcode;
    bool has_modrm, in_memory;
    uint8_t modrm, operation; /* the ModRM byte, and its middle field */
    int base;                 /* the register of its last field */
    int index;
    int64_t displacement;
    uint8_t immediate_at;
} fields_t;

static bool is_prefix(uint8_t byte)
{
    return (byte & 0xf0) == 0x40 || (byte & 0xe7) == 0x26 || (byte & 0xfc) == 0x64 ||
           byte == X86_LOCK_PREFIX || byte == 0xf2 || byte == 0xf3;
}

x86_decoder_t *x86_decoder_new(void)
{
    LLVMInitializeX86TargetInfo();
    LLVMInitializeX86TargetMC();
    LLVMInitializeX86Disassembler();
    LLVMDisasmContextRef context = LLVMCreateDisasm("x86_64-linux-gnu", NULL, 0, NULL, NULL);
    if (!context)
        fail("this LLVM library cannot decode x86-64; install the distribution's");
    return context;
}

void x86_decoder_free(x86_decoder_t *decoder)
{
    LLVMDisasmDispose(decoder);
}

/* LLVM returns some prefixes, lock among them, as instructions of their own. */
uint8_t x86_measure(x86_decoder_t *decoder, const uint8_t *bytes, size_t available_bytes)
{
    const size_t limit = MIN(available_bytes, X86_MAX_INSTRUCTION_BYTES);
    size_t prefixes = 0;
    while (prefixes < limit && is_prefix(bytes[prefixes]))
        prefixes++;
    size_t size = 0;
    while (size <= prefixes) {
        char text[2];
        const size_t more = LLVMDisasmInstruction(decoder, (uint8_t *)bytes + size, limit - size, 0,
                                                  text, sizeof text);
        if (more == 0)
            return 0;
        size += more;
    }
    return (uint8_t)size;
}

static bool within(uint8_t value, uint8_t first, uint8_t last)
{
    return value >= first && value <= last;
}

static bool takes_modrm(uint8_t map, uint8_t op)
{
    if (map == MAP_ONE_BYTE)
        return (op < 0x40 && (op & 7) < 4) || op == 0x63 || op == 0x69 || op == 0x6b ||
               within(op, 0x80, 0x8f) || within(op, 0xc0, 0xc1) || within(op, 0xc6, 0xc7) ||
               within(op, 0xd0, 0xd3) || within(op, 0xd8, 0xdf) || (op & 0xf6) == 0xf6;
    return map != MAP_0F || !(within(op, 0x05, 0x0b) || op == 0x0e || within(op, 0x30, 0x37) ||
                              op == 0x77 || within(op, 0x80, 0x8f) || within(op, 0xa0, 0xa2) ||
                              within(op, 0xa8, 0xaa) || within(op, 0xc8, 0xcf));
}

static uint8_t read_prefixes(fields_t *f, uint8_t size_bytes)
{
    uint8_t at = 0;
    for (; at < size_bytes && is_prefix(f->bytes[at]); at++) {
        const uint8_t byte = f->bytes[at];
        f->narrow_operand |= byte == 0x66;
        f->narrow_address |= byte == 0x67;
        f->repeats |= byte == 0xf3;
        f->segmented |= byte == 0x64 || byte == 0x65;
        f->rex = (byte & 0xf0) == 0x40 ? byte : 0;
    }
    f->narrow_operand &= !(f->rex & REX_W);
    return at;
}

/* Returns where the opcode ends. Vector encodings go under MAP_OTHER: none of them branches. */
static uint8_t read_opcode(fields_t *f, uint8_t at)
{
    const uint8_t first = f->bytes[at];
    const uint8_t second = f->bytes[at + 1];
    const bool is_xop = first == 0x8f && (second & 0x1f) >= 8;
    if (first == 0xc5 || first == 0xc4 || first == 0x62 || is_xop) {
        f->rex = first == 0xc5 ? 0 : (uint8_t)(~second >> 5 & (REX_B | REX_X));
        const bool in_map_0f = first == 0xc5 || (first == 0xc4 && (second & 0x1f) == 1);
        at = (uint8_t)(at + (first == 0xc5 ? 2 : first == 0x62 ? 4 : 3));
        f->map = in_map_0f && f->bytes[at] == 0x77 ? MAP_0F : MAP_OTHER; /* vzeroupper */
    } else if (first == 0x0f) {
        f->map = second == 0x38 || second == 0x3a ? MAP_OTHER : MAP_0F;
        at = (uint8_t)(at + (f->map == MAP_OTHER ? 2 : 1));
    }
    f->opcode = f->bytes[at];
    return at + 1;
}

static void read_operand(fields_t *f, uint8_t at, x86_instruction_t *out)
{
    f->has_modrm = takes_modrm(f->map, f->opcode);
    f->base = f->index = NO_REGISTER;
    f->immediate_at = at;
    if (!f->has_modrm)
        return;
    f->modrm = f->bytes[at++];
    f->operation = f->modrm >> 3 & 7;
    const int mod = f->modrm >> 6;
    const bool has_sib = mod != 3 && (f->modrm & 7) == RSP;
    const int index = has_sib ? (f->bytes[at] >> 3 & 7) | (f->rex & REX_X) << 2 : RSP;
    f->index = index == RSP ? NO_REGISTER : index;
    const int base = (has_sib ? f->bytes[at++] : f->modrm) & 7;
    const bool no_base = mod == 0 && base == RBP;
    f->in_memory = mod != 3;
    f->base = no_base ? NO_REGISTER : base | (f->rex & REX_B) << 3;
    if (no_base && !has_sib)
        out->rip_at = at;
    if (mod == 1) {
        f->displacement = (f->bytes[at++] ^ 0x80) - 0x80;
    } else if (mod == 2 || no_base) {
        f->displacement = (int32_t)le_get32(f->bytes + at);
        at += 4;
    }
    f->immediate_at = at;
}

static void read_control(const fields_t *f, x86_instruction_t *out)
{
    const uint8_t op = f->opcode;
    const bool one_byte = f->map == MAP_ONE_BYTE;
    const bool two_byte = f->map == MAP_0F;
    const bool begins_transaction = one_byte && op == 0xc7 && f->modrm == 0xf8;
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
    if (out->end == END_BRANCH || out->end == END_CALL || out->end == END_JUMP) {
        const uint8_t *operand = f->bytes + f->immediate_at;
        const bool is_short = out->size_bytes - f->immediate_at == 1;
        out->distance = is_short ? (int8_t)*operand : (int32_t)le_get32(operand);
    }
    const bool transfers = out->end != END_FALL && out->end != END_STOP;
    if (transfers && f->narrow_operand)
        out->traits |= X86_ODD;
    if (begins_transaction || (one_byte && op == 0xc2) || (out->rip_at && f->narrow_address) ||
        (transfers && !f->in_memory && f->base == RSP))
        out->traits |= X86_UNMOVABLE;
    if ((two_byte && (op == 0x05 || op == 0x34)) || (one_byte && op == 0xcd))
        out->traits |= X86_SYSTEM_CALL;
}

/* Far transfers, port and interrupt control, privileged instructions, and a pair of zeros. */
static bool is_odd(const fields_t *f)
{
    const uint8_t op = f->opcode;
    if (f->map == MAP_0F)
        return within(op, 0x06, 0x09) || within(op, 0x20, 0x23) || op == 0x30 || op == 0x32 ||
               op == 0x35;
    return f->map == MAP_ONE_BYTE &&
           ((op == 0x00 && f->modrm == 0 && f->immediate_at == 2) || within(op, 0x6c, 0x6f) ||
            within(op, 0xe4, 0xe7) || within(op, 0xec, 0xef) || within(op, 0xca, 0xcb) ||
            op == 0xcf || op == 0xf1 || within(op, 0xfa, 0xfb) ||
            (op == 0xff && (f->operation == 3 || f->operation == 5)));
}

static uint16_t stack_traits(const fields_t *f)
{
    const bool one_byte = f->map == MAP_ONE_BYTE;
    const uint8_t op = f->opcode;
    const bool names_rsp = f->operation == RSP && !(f->rex & REX_R);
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
        const uint8_t *operand = f->bytes + f->immediate_at;
        const int32_t amount = op == 0x83 ? (int8_t)*operand : (int32_t)le_get32(operand);
        const bool subtracts = f->operation == 5;
        if ((subtracts && amount == 128) || (f->operation == 0 && amount == -128))
            return X86_BELOW_RSP | X86_LOWERS_RSP;
        return subtracts ? X86_LOWERS_RSP : 0;
    }
    const bool from_rsp = op & 2 ? f->base == RSP : names_rsp;
    return one_byte && f->has_modrm && (op == 0x89 || op == 0x8b || op < 4) && from_rsp
               ? X86_COPIES_RSP
               : 0;
}

static void read_constant(const fields_t *f, x86_instruction_t *out)
{
    const size_t immediate_bytes = (size_t)(out->size_bytes - f->immediate_at);
    if (out->end == END_FALL && (immediate_bytes == 4 || immediate_bytes == 8)) {
        out->constant = le_get(f->bytes + f->immediate_at, immediate_bytes);
    } else if (f->in_memory && !out->rip_at && !f->segmented && f->displacement > INT8_MAX) {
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
    const uint16_t named = set_of(f->operation | (f->rex & REX_R) << 1);
    const uint16_t direct = f->in_memory ? 0 : set_of(f->base);
    if (f->in_memory && !(out->traits & X86_LEA))
        out->pointers = set_of(f->base) | set_of(f->index);
    if (one_byte && within(op, 0xb8, 0xbf))
        out->changes = set_of((op & 7) | (f->rex & REX_B) << 3);
    else if (one_byte && (within(op, 0x80, 0x83) || within(op, 0xc0, 0xc1) || op == 0xc7))
        out->changes = direct;
    else if ((one_byte && f->has_modrm && op <= 0x8d) || (f->map == MAP_0F && (op & 0xf6) == 0xb6))
        out->changes = named | direct;
    else
        out->changes = out->end == END_BRANCH ? 0 : UINT16_MAX;
}

x86_instruction_t x86_parse(const uint8_t *bytes, uint8_t size_bytes)
{
    x86_instruction_t out = {.size_bytes = size_bytes, .end = END_FALL};
    fields_t f = {0};
    memcpy(f.bytes, bytes, size_bytes);
    out.opcode_at = read_prefixes(&f, size_bytes);
    read_operand(&f, read_opcode(&f, out.opcode_at), &out);
    if (out.rip_at)
        out.distance = f.displacement;
    const bool one_byte = f.map == MAP_ONE_BYTE;
    if ((one_byte && f.opcode == 0x90 && !(f.rex & REX_B) && !f.repeats) ||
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
    return out;
}
