/* The fields are those of the ARMv8-M Architecture Reference Manual. An instruction of two
 * halfwords is taken as one word, with the first in its low half. */
#include "formats/image/thumb_fixups.h"

#include "formats/base/le.h"
#include "formats/image/fixup_field.h"
#include "formats/image/thumb_moves.h"

enum { ADDS = 0x80, ADR_SUBTRACTS = 0xa0 };

static const fixup_field_t KINDS[THUMB_FIX_KINDS] = {
    [THUMB_FIX_WORD] = {4, 0, 0, 0},
    [THUMB_FIX_HALFWORD] = {2, 1, 0, UINT16_MAX},
    [THUMB_FIX_PREL31] = {4, 1, -(1 << 30), (1 << 30) - 1},
    [THUMB_FIX_LONG_BRANCH] = {4, 2, -(1 << 24), (1 << 24) - 2},
    [THUMB_FIX_WIDE_CONDITIONAL] = {4, 2, -(1 << 20), (1 << 20) - 2},
    [THUMB_FIX_LOW_HALF] = {4, 0, 0, 0},
    [THUMB_FIX_HIGH_HALF] = {4, 0, 0, 0},
    [THUMB_FIX_BYTE_0] = {2, 0, 0, 0},
    [THUMB_FIX_BYTE_0 + 1] = {2, 0, 0, 0},
    [THUMB_FIX_BYTE_0 + 2] = {2, 0, 0, 0},
    [THUMB_FIX_BYTE_0 + 3] = {2, 0, 0, 0},
    [THUMB_FIX_STUB] = {2, 0, 0, 0},
    [THUMB_FIX_BRANCH] = {2, 2, -2048, 2046},
    [THUMB_FIX_CONDITIONAL] = {2, 2, -256, 254},
    [THUMB_FIX_IF_ZERO] = {2, 2, 0, 126},
    [THUMB_FIX_LOOP_START] = {4, 2, 0, 4094},
    [THUMB_FIX_LOOP_END] = {4, 2, -4094, 0},
    [THUMB_FIX_LITERAL] = {2, 4, 0, 1020},
    [THUMB_FIX_WIDE_LITERAL] = {4, 1, -4095, 4095},
    [THUMB_FIX_WORDS_LITERAL] = {4, 4, -1020, 1020},
    [THUMB_FIX_WIDE_ADR] = {4, 1, -4095, 4095},
    [THUMB_FIX_CASE_BYTE] = {1, 2, 0, 510},
    [THUMB_FIX_CASE_SIGNED_BYTE] = {1, 2, -256, 254},
    [THUMB_FIX_CASE_HALFWORD] = {2, 2, 0, 131070},
    [THUMB_FIX_CASE_SIGNED_HALFWORD] = {2, 2, -65536, 65534},
    [THUMB_FIX_LEB128] = {1, 1, 0, (1 << 7) - 1},
    [THUMB_FIX_LEB128 + 1] = {2, 1, 0, (1 << 14) - 1},
    [THUMB_FIX_LEB128 + 2] = {3, 1, 0, (1 << 21) - 1}};

uint32_t thumb_fixup_bytes(uint32_t kind)
{
    return kind < THUMB_FIX_KINDS ? KINDS[kind].size_bytes : 0;
}

bool thumb_fixup_fits(uint32_t kind, uint32_t value)
{
    return fixup_field_holds(&KINDS[kind], value);
}

static uint32_t long_branch(uint32_t code, uint32_t value)
{
    const uint32_t sign = value >> 24 & 1;
    const uint32_t j1 = (value >> 23 & 1) ^ sign ^ 1;
    const uint32_t j2 = (value >> 22 & 1) ^ sign ^ 1;
    return (code & 0xd000f800) | sign << 10 | (value >> 12 & 0x3ff) |
           (j1 << 13 | j2 << 11 | (value >> 1 & 0x7ff)) << 16;
}

static uint32_t wide_conditional(uint32_t code, uint32_t value)
{
    return (code & 0xd000fbc0) | (value >> 10 & 0x400) | (value >> 12 & 0x3f) |
           ((value >> 5 & 0x2000) | (value >> 8 & 0x800) | (value >> 1 & 0x7ff)) << 16;
}

static uint32_t encode(uint32_t kind, uint32_t code, uint32_t value)
{
    const bool is_backward = (int32_t)value < 0;
    const uint32_t size = is_backward ? -value : value;
    const uint32_t direction = is_backward ? 0 : ADDS;
    switch (kind) {
    case THUMB_FIX_WORD:
    case THUMB_FIX_HALFWORD:
        return value;
    case THUMB_FIX_PREL31:
        return (code & 0x80000000) | (value & 0x7fffffff);
    case THUMB_FIX_LONG_BRANCH:
        return long_branch(code, value);
    case THUMB_FIX_WIDE_CONDITIONAL:
        return wide_conditional(code, value);
    case THUMB_FIX_BRANCH:
        return (code & 0xf800) | (value >> 1 & 0x7ff);
    case THUMB_FIX_CONDITIONAL:
        return (code & 0xff00) | (value >> 1 & 0xff);
    case THUMB_FIX_IF_ZERO:
        return (code & 0xfd07) | (value & 0x40) << 3 | (value & 0x3e) << 2;
    case THUMB_FIX_LOOP_START:
    case THUMB_FIX_LOOP_END:
        return (code & 0xf001ffff) | ((size & 2) << 10 | (size >> 1 & 0x7fe)) << 16;
    case THUMB_FIX_LITERAL:
        return (code & 0xff00) | value / 4;
    case THUMB_FIX_WIDE_LITERAL:
        return (code & 0xf000ff7f) | direction | size << 16;
    case THUMB_FIX_WORDS_LITERAL:
        return (code & 0xff00ff7f) | direction | size / 4 << 16;
    case THUMB_FIX_WIDE_ADR:
        return (code & 0x8f00fb5f) | (is_backward ? ADR_SUBTRACTS : 0U) | (size & 0x800) >> 1 |
               (size & 0x700) << 20 | (size & 0xff) << 16;
    default:
        if (kind >= THUMB_FIX_LEB128) /* it keeps its length, with leading zeros */
            return (code & 0x808080) | (value & 0x7f) | (value << 1 & 0x7f00) |
                   (value << 2 & 0x7f0000);
        if (kind >= THUMB_FIX_BYTE_0 && kind < THUMB_FIX_STUB)
            return (code & 0xff00) | (value >> 8 * (kind - THUMB_FIX_BYTE_0) & 0xff);
        return value >> 1; /* a case, or a stub's part of a name */
    }
}

void thumb_fixup_apply(uint32_t kind, uint8_t *place, uint32_t value)
{
    const uint32_t size_bytes = KINDS[kind].size_bytes;
    if (kind == THUMB_FIX_LOW_HALF || kind == THUMB_FIX_HIGH_HALF)
        thumb_move_put(place, kind == THUMB_FIX_LOW_HALF ? value : value >> 16);
    else
        le_put(place, encode(kind, (uint32_t)le_get(place, size_bytes), value), size_bytes);
}
