/* On purpose this shares no decoder with the back end, and no encoder with the packer. */
#include "packer/cortex_m/audit_port.h"

#include <string.h>

#include "formats/base/le.h"

enum {
    CALL_TYPE = 10,
    OFFSET_IN_TABLE_TYPE = 26,
    JUMP11_TYPE = 102,
    JUMP8_TYPE = 103,
    FIRST_BYTE_TYPE = 132
};

static uint32_t bits(uint32_t value, unsigned high, unsigned low)
{
    return value >> low & ((2U << (high - low)) - 1);
}

static uint32_t with_sign(uint32_t value, unsigned sign_bit)
{
    return value >> sign_bit & 1 ? value | UINT32_MAX << sign_bit : value;
}

static audit_field_t read_field(uint32_t type, const uint8_t *place)
{
    const uint32_t word = le_get32(place);
    const uint32_t half = bits(word, 3, 0) << 12 | bits(word, 10, 10) << 11 |
                          bits(word, 30, 28) << 8 | bits(word, 23, 16);
    if (type - FIRST_BYTE_TYPE < 4)
        return (audit_field_t){(word & 0xff) << 8 * (type - FIRST_BYTE_TYPE),
                               0xffU << 8 * (type - FIRST_BYTE_TYPE), AUDIT_ADDRESS};
    switch (type) {
    case R_ARM_ABS32:
        return (audit_field_t){word, UINT32_MAX, AUDIT_ADDRESS};
    case R_ARM_TARGET1: /* a platform may make it a distance, which is then negative */
        return (audit_field_t){word, UINT32_MAX, word >> 31 ? AUDIT_UNCHECKED : AUDIT_ADDRESS};
    case R_ARM_REL32:
        return (audit_field_t){word, UINT32_MAX, AUDIT_DISTANCE};
    case R_ARM_THM_MOVW_ABS_NC:
        return (audit_field_t){half, 0xffff, AUDIT_ADDRESS};
    case R_ARM_THM_MOVT_ABS:
        return (audit_field_t){half << 16, 0xffff0000, AUDIT_ADDRESS};
    case OFFSET_IN_TABLE_TYPE:
    case R_ARM_GOT_PREL:
        return (audit_field_t){.use = AUDIT_ENTRY};
    case CALL_TYPE:
    case R_ARM_THM_JUMP24:
    case R_ARM_THM_JUMP19:
    case JUMP11_TYPE:
    case JUMP8_TYPE:
        return (audit_field_t){.use = AUDIT_IN_CODE};
    default:
        return (audit_field_t){.use = AUDIT_UNCHECKED};
    }
}

static audit_instruction_t branch(uint32_t size_bytes, uint32_t target)
{
    return (audit_instruction_t){size_bytes, target, 0, true, true};
}

static audit_instruction_t decode_narrow(uint32_t code, uint32_t pc)
{
    if (bits(code, 15, 11) == 0x09 || bits(code, 15, 11) == 0x14)
        return (audit_instruction_t){2, (pc & ~3U) + 4 * bits(code, 7, 0), code >> 15 ? 0 : 4, true,
                                     false};
    if (bits(code, 15, 11) == 0x1c)
        return branch(2, pc + with_sign(2 * bits(code, 10, 0), 11));
    if (bits(code, 15, 12) == 0xd && bits(code, 11, 9) != 7)
        return branch(2, pc + with_sign(2 * bits(code, 7, 0), 8));
    if (bits(code, 15, 12) == 0xb && bits(code, 10, 10) == 0 && bits(code, 8, 8) == 1)
        return branch(2, pc + (bits(code, 9, 9) << 6 | bits(code, 7, 3) << 1));
    return (audit_instruction_t){.size_bytes = 2};
}

static audit_instruction_t decode_wide_branch(uint32_t first, uint32_t second, uint32_t pc)
{
    const uint32_t sign = bits(first, 10, 10);
    const uint32_t j1 = bits(second, 13, 13);
    const uint32_t j2 = bits(second, 11, 11);
    const uint32_t low = 2 * bits(second, 10, 0);
    if (bits(second, 12, 12))
        return branch(4, pc + with_sign(sign << 24 | (uint32_t)(j1 == sign) << 23 |
                                            (uint32_t)(j2 == sign) << 22 | bits(first, 9, 0) << 12 |
                                            low,
                                        24));
    if (bits(second, 14, 14) == 0 && bits(first, 9, 7) != 7)
        return branch(
            4,
            pc + with_sign(sign << 20 | j2 << 19 | j1 << 18 | bits(first, 5, 0) << 12 | low, 20));
    if (bits(first, 10, 7) == 0 && bits(second, 14, 13) == 2 && bits(second, 0, 0)) { /* wls, le */
        const uint32_t distance = bits(second, 10, 1) << 2 | j2 << 1;
        return branch(4, bits(first, 3, 0) == 15 ? pc - distance : pc + distance);
    }
    return (audit_instruction_t){.size_bytes = 4};
}

static audit_instruction_t decode(const uint8_t *code, uint32_t address)
{
    const uint32_t first = le_get16(code);
    const uint32_t second = le_get16(code + 2);
    const uint32_t base = (address + 4) & ~3U;
    if (bits(first, 15, 11) < 0x1d)
        return decode_narrow(first, address + 4);
    if (bits(first, 15, 11) == 0x1e && second >> 15)
        return decode_wide_branch(first, second, address + 4);
    uint32_t offset = 4 * bits(second, 7, 0);
    uint32_t loaded_bytes = bits(first, 15, 9) == 0x74 || bits(second, 8, 8) ? 8 : 4;
    bool adds = bits(first, 7, 7);
    if ((first & 0xfb5f) == 0xf20f && bits(first, 7, 7) == bits(first, 5, 5)) { /* adr */
        offset = bits(first, 10, 10) << 11 | bits(second, 14, 12) << 8 | bits(second, 7, 0);
        loaded_bytes = 0;
        adds = !adds;
    } else if ((first & 0xfe1f) == 0xf81f && (second >> 12 != 15 || bits(first, 6, 5) == 2)) {
        offset = bits(second, 11, 0);
        loaded_bytes = 1U << bits(first, 6, 5);
    } else if ((first & 0xff3f) == 0xed1f && bits(second, 11, 8) == 9) { /* vldr.16 */
        offset /= 2;
        loaded_bytes = 2;
    } else if ((first & 0xff7f) != 0xe95f && (first & 0xff3f) != 0xed1f) { /* ldrd, vldr */
        return (audit_instruction_t){.size_bytes = 4};
    }
    return (audit_instruction_t){4, adds ? base + offset : base - offset, loaded_bytes, true,
                                 false};
}

/* Zeros, erased flash, lld's trap, and the halves of the three no-ops. */
static bool is_fill(uint8_t byte)
{
    static const uint8_t fills[] = {0x00, 0xff, 0xd4, 0xbf, 0x46, 0xc0, 0xaf, 0xf3, 0x80};
    return memchr(fills, byte, sizeof fills) != NULL;
}

static bool is_veneer(const char *name)
{
    return strstr(name, "_veneer") || strstr(name, "Thunk_");
}

const audit_port_t cortex_m_audit_port = {.read_field = read_field,
                                          .decode = decode,
                                          .is_fill = is_fill,
                                          .is_veneer = is_veneer,
                                          .unwind_index_type = SHT_ARM_EXIDX,
                                          .sum_vector = 7,
                                          .first_plain_vector = 11,
                                          .mapping_letter = 't'};
