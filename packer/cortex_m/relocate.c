/* The relocations of Arm's ELF supplement that Thumb code for a Cortex-M has. Each one's addend is
 * in the bytes that it patches. A branch to a missing weak symbol goes on to the next instruction.
 */
#include "packer/cortex_m/relocate.h"

#include <elf.h>

#include "formats/image/thumb_features.h"
#include "formats/image/thumb_moves.h"

/* <elf.h> knows these by older names. */
enum { THUMB_CALL = R_ARM_THM_PC22, THUMB_JUMP11 = R_ARM_THM_PC11, THUMB_JUMP8 = R_ARM_THM_PC9 };
enum { TWO_NOPS = 0x46c046c0 };

const char *thumb_family(uint32_t features)
{
    return features & THUMB_HAS_WIDE ? "armv7m" : "armv6m";
}

static uint32_t sign_extended(uint32_t value, uint32_t bits)
{
    const uint32_t sign = 1U << (bits - 1);
    return ((value & (2 * sign - 1)) ^ sign) - sign;
}

/* Adds the way to the symbol to a branch's distance of so many bits, and says whether that fits. */
static linker_result_t aim(const linker_fixup_t *fixup, uint32_t *distance, uint32_t bits)
{
    *distance = sign_extended(*distance, bits) + (fixup->value & ~1U) - fixup->address;
    return sign_extended(*distance, bits) == *distance ? LINKER_DONE : LINKER_TOO_FAR;
}

static linker_result_t aim_short(const linker_fixup_t *fixup, uint32_t field_bits)
{
    const uint32_t mask = (1U << field_bits) - 1;
    const uint32_t code = le_get16(fixup->bytes);
    uint32_t distance = (code & mask) << 1;
    const linker_result_t result = aim(fixup, &distance, field_bits + 1);
    le_put(fixup->bytes, fixup->is_missing ? TWO_NOPS : (code & ~mask) | (distance >> 1 & mask), 2);
    return fixup->is_missing ? LINKER_DONE : result;
}

/* `bl` and `b.w` hold S:I1:I2:imm10:imm11, where each J bit is its I bit if S is set, or else the
 * opposite. With a condition it is S:J2:J1:imm6:imm11. */
static linker_result_t aim_wide(const linker_fixup_t *fixup, bool has_condition)
{
    const uint32_t first = le_get16(fixup->bytes);
    const uint32_t second = le_get16(fixup->bytes + 2);
    const uint32_t bits = has_condition ? 21 : 25;
    const uint32_t j1_at = has_condition ? 18 : 23;
    const uint32_t j2_at = has_condition ? 19 : 22;
    const uint32_t high_mask = has_condition ? 0x3f : 0x3ff;
    uint32_t sign = first >> 10 & 1;
    uint32_t flip = !has_condition && !sign;
    uint32_t distance = sign << (bits - 1) | ((second >> 13 & 1) ^ flip) << j1_at |
                        ((second >> 11 & 1) ^ flip) << j2_at | (first & high_mask) << 12 |
                        (second & 0x7ff) << 1;
    const linker_result_t result = aim(fixup, &distance, bits);
    sign = distance >> 31;
    flip = !has_condition && !sign;
    const uint32_t low = (first & ~(0x400 | high_mask)) | sign << 10 | (distance >> 12 & high_mask);
    const uint32_t high = (second & 0xd000) | ((distance >> j1_at & 1) ^ flip) << 13 |
                          ((distance >> j2_at & 1) ^ flip) << 11 | (distance >> 1 & 0x7ff);
    le_put32(fixup->bytes, fixup->is_missing ? TWO_NOPS : high << 16 | low);
    return fixup->is_missing ? LINKER_DONE : result;
}

/* An addend leaves a function's Thumb bit set. */
static uint32_t sum(const linker_fixup_t *fixup, uint32_t addend)
{
    const uint32_t thumb_bit = fixup->is_function ? fixup->value & 1 : 0;
    return (fixup->value - thumb_bit + addend) | thumb_bit;
}

static linker_result_t put_word(const linker_fixup_t *fixup, uint32_t origin)
{
    le_put32(fixup->bytes, sum(fixup, le_get32(fixup->bytes)) - origin);
    return LINKER_DONE;
}

static linker_result_t move_half(const linker_fixup_t *fixup, uint32_t shift)
{
    const uint32_t value = sum(fixup, sign_extended(thumb_move_get(fixup->bytes), 16));
    thumb_move_put(fixup->bytes, value >> shift);
    return LINKER_DONE;
}

linker_result_t thumb_relocate(const linker_fixup_t *fixups, size_t count, size_t index)
{
    (void)count;
    const linker_fixup_t *fixup = &fixups[index];
    switch (fixup->type) {
    case R_ARM_NONE:
        return LINKER_DONE;
    case R_ARM_ABS32:
        return put_word(fixup, 0);
    case R_ARM_REL32:
        return put_word(fixup, fixup->address);
    case THUMB_CALL:
    case R_ARM_THM_JUMP24:
        return aim_wide(fixup, false);
    case R_ARM_THM_JUMP19:
        return aim_wide(fixup, true);
    case THUMB_JUMP11:
        return aim_short(fixup, 11);
    case THUMB_JUMP8:
        return aim_short(fixup, 8);
    case R_ARM_THM_MOVW_ABS_NC:
        return move_half(fixup, 0);
    case R_ARM_THM_MOVT_ABS:
        return move_half(fixup, 16);
    default:
        return LINKER_UNKNOWN_TYPE;
    }
}
