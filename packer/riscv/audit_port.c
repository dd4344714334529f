/* It shares nothing with the back end's decoder or with the fix-ups, which it is to check. Each
 * immediate is gathered bit by bit, from a list of where the specification puts its bits. */
#include "packer/riscv/audit_port.h"

#include "formats/base/le.h"

enum {
    LUI = 0x37,
    AUIPC = 0x17,
    JAL = 0x6f,
    JALR = 0x67,
    BRANCH = 0x63,
    STORE = 0x23,
    ADDI = 0x13
};
enum { SMALL_LUI_TYPE = 46, NEAR_LOAD_TYPE, NEAR_STORE_TYPE, LOW_MASK = 0xfff, FLOAT_BIT = 4 };

/* From the sign down to bit 1, and then 0. */
static const uint8_t JUMP_BITS[] = {31, 19, 18, 17, 16, 15, 14, 13, 12, 20, 30,
                                    29, 28, 27, 26, 25, 24, 23, 22, 21, 0};
static const uint8_t BRANCH_BITS[] = {31, 7, 30, 29, 28, 27, 26, 25, 11, 10, 9, 8, 0};
static const uint8_t SMALL_JUMP_BITS[] = {12, 8, 10, 9, 6, 7, 2, 11, 5, 4, 3, 0};
static const uint8_t SMALL_BRANCH_BITS[] = {12, 6, 5, 2, 11, 10, 4, 3, 0};
static const uint8_t SMALL_HIGH_BITS[] = {12, 6, 5, 4, 3, 2, 0};

static uint32_t gather(uint32_t code, const uint8_t *bits)
{
    uint32_t value = 0 - (code >> *bits & 1);
    for (; *bits; bits++)
        value = value << 1 | (code >> *bits & 1);
    return value << 1;
}

static uint32_t low_of(uint32_t code)
{
    const bool is_store = (code & 0x7f & ~(uint32_t)FLOAT_BIT) == STORE;
    const uint32_t bits = is_store ? (code >> 20 & 0xfe0) | (code >> 7 & 31) : code >> 20;
    return (bits ^ 0x800) - 0x800;
}

static uint32_t join_halves(const uint8_t *high, uint32_t high_address, const uint8_t *low)
{
    const uint32_t code = le_get32(high);
    return (code & ~(uint32_t)LOW_MASK) + ((code & 0x7f) == AUIPC ? high_address : 0) +
           low_of(le_get32(low));
}

static audit_field_t read_field(uint32_t type, const uint8_t *place)
{
    const uint32_t code = le_get32(place);
    const bool is_near = (type == NEAR_LOAD_TYPE || type == NEAR_STORE_TYPE) && !(code >> 15 & 31);
    if (type == R_RISCV_32 || type == R_RISCV_64)
        return (audit_field_t){code, UINT32_MAX, AUDIT_ADDRESS};
    if (type == R_RISCV_HI20 || type == SMALL_LUI_TYPE)
        return (audit_field_t){type == R_RISCV_HI20 ? code & ~(uint32_t)LOW_MASK
                                                    : gather(code, SMALL_HIGH_BITS) << 11,
                               ~(uint32_t)LOW_MASK, AUDIT_ADDRESS};
    if (type == R_RISCV_LO12_I || type == R_RISCV_LO12_S || is_near)
        return (audit_field_t){low_of(code) & LOW_MASK, LOW_MASK, AUDIT_ADDRESS};
    if (type == R_RISCV_PCREL_LO12_I || type == R_RISCV_PCREL_LO12_S)
        return (audit_field_t){.use = AUDIT_SECOND_HALF};
    if (type == R_RISCV_PCREL_HI20)
        return (audit_field_t){.use = AUDIT_FIRST_HALF};
    if (type == R_RISCV_GOT_HI20)
        return (audit_field_t){.use = AUDIT_ENTRY};
    const bool is_branch = (type >= R_RISCV_BRANCH && type <= R_RISCV_CALL_PLT) ||
                           type == R_RISCV_RVC_BRANCH || type == R_RISCV_RVC_JUMP;
    return (audit_field_t){.use = is_branch ? AUDIT_IN_CODE : AUDIT_UNCHECKED};
}

static audit_instruction_t branch(uint32_t size_bytes, uint32_t target)
{
    return (audit_instruction_t){
        .size_bytes = size_bytes, .target = target, .is_relative = true, .is_branch = true};
}

static audit_instruction_t decode(const uint8_t *bytes, uint32_t address)
{
    const uint32_t code = le_get32(bytes);
    const uint32_t next = le_get32(bytes + 4);
    const uint32_t small = code & 0xe003;
    const bool is_pair = next % 4 == 3 && (next >> 15 & 31) == (code >> 7 & 31);
    if (small == 0x2001 || small == 0xa001)
        return branch(2, address + gather(code, SMALL_JUMP_BITS));
    if (small == 0xc001 || small == 0xe001)
        return branch(2, address + gather(code, SMALL_BRANCH_BITS));
    if ((code & 0x7f) == JAL || (code & 0x7f) == BRANCH)
        return branch(4, address + gather(code, (code & 0x7f) == JAL ? JUMP_BITS : BRANCH_BITS));
    const bool jumps = (next & 0x7f) == JALR;
    if (!is_pair || ((code & 0x7f) != AUIPC && !((code & 0x7f) == LUI && jumps)))
        return (audit_instruction_t){.size_bytes = code % 4 == 3 ? 4 : 2};
    audit_instruction_t pair = branch(8, join_halves(bytes, address, bytes + 4));
    pair.is_branch = jumps;
    return pair;
}

static bool is_fill(uint8_t byte)
{
    return byte == 0 || byte == 1 || byte == ADDI || byte == 0xff || byte == 0xd4;
}

static bool is_veneer(const char *name)
{
    (void)name;
    return false;
}

const audit_port_t riscv_audit_port = {.read_field = read_field,
                                       .join_halves = join_halves,
                                       .decode = decode,
                                       .is_fill = is_fill,
                                       .is_veneer = is_veneer,
                                       .hooks_by_jumps = true,
                                       .may_lack_mapping = true,
                                       .mapping_letter = 'x'};
