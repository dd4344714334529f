/* The fields are those of the RISC-V unprivileged specification. */
#include "formats/image/riscv_fixups.h"

#include "formats/base/le.h"
#include "formats/image/fixup_field.h"

enum { SMALL_LUI = 0x6001, SMALL_LOAD_IMMEDIATE = 0x4001 };

static const fixup_field_t KINDS[RISCV_FIX_KINDS] = {
    [RISCV_FIX_WORD] = {4, 0, 0, 0},
    [RISCV_FIX_HIGH] = {4, 0, 0, 0},
    [RISCV_FIX_TO_LUI] = {4, 0, 0, 0},
    [RISCV_FIX_LOW] = {4, 0, 0, 0},
    [RISCV_FIX_LOW_STORE] = {4, 0, 0, 0},
    [RISCV_FIX_PAIR] = {8, 0, 0, 0},
    [RISCV_FIX_SMALL_HIGH] = {2, 1, -0x20800, 0x1f7ff},
    [RISCV_FIX_NEAR] = {4, 1, -2048, 2047},
    [RISCV_FIX_NEAR_STORE] = {4, 1, -2048, 2047},
    [RISCV_FIX_UNCHANGED] = {4, 0, 0, 0},
    [RISCV_FIX_STUB] = {2, 0, 0, 0},
    [RISCV_FIX_JUMP] = {4, 2, -(1 << 20), (1 << 20) - 2},
    [RISCV_FIX_VECTOR] = {4, 2, -(1 << 20), (1 << 20) - 2},
    [RISCV_FIX_BRANCH] = {4, 2, -4096, 4094},
    [RISCV_FIX_SMALL_JUMP] = {2, 2, -2048, 2046},
    [RISCV_FIX_SMALL_BRANCH] = {2, 2, -256, 254}};

uint32_t riscv_fixup_bytes(uint32_t kind)
{
    return kind < RISCV_FIX_KINDS ? KINDS[kind].size_bytes : 0;
}

bool riscv_fixup_fits(uint32_t kind, uint32_t value)
{
    return fixup_field_holds(&KINDS[kind], value);
}

static uint32_t jump(uint32_t code, uint32_t value)
{
    return (code & 0xfff) | (value & 0x100000) << 11 | (value & 0x7fe) << 20 |
           (value & 0x800) << 9 | (value & 0xff000);
}

/* c.lui cannot load 0, so there it becomes c.li, as a linker would have it. */
static uint32_t small_high(uint32_t code, uint32_t value)
{
    const uint32_t high = riscv_high(value) >> 12;
    return (code & 0xf80) | (high ? SMALL_LUI : SMALL_LOAD_IMMEDIATE) | (high & 0x20) << 7 |
           (high & 0x1f) << 2;
}

static uint32_t encode(uint32_t kind, uint32_t code, uint32_t value)
{
    switch (kind) {
    case RISCV_FIX_WORD:
        return value;
    case RISCV_FIX_HIGH:
        return (code & 0xfff) | riscv_high(value);
    case RISCV_FIX_TO_LUI:
        return (code & 0xf80) | RISCV_OP_LUI | riscv_high(value);
    case RISCV_FIX_LOW:
    case RISCV_FIX_NEAR:
        return (code & 0xfffff) | value << 20;
    case RISCV_FIX_LOW_STORE:
    case RISCV_FIX_NEAR_STORE:
        return riscv_store(code & 0x1fff07f, 0, 0, value);
    case RISCV_FIX_SMALL_HIGH:
        return small_high(code, value);
    case RISCV_FIX_STUB:
        return value >> 1;
    case RISCV_FIX_JUMP:
        return jump(code, value);
    case RISCV_FIX_VECTOR:
        return jump(RISCV_OP_JAL, value);
    case RISCV_FIX_BRANCH:
        return (code & 0x1fff07f) | (value & 0x1000) << 19 | (value & 0x7e0) << 20 |
               (value & 0x1e) << 7 | (value & 0x800) >> 4;
    case RISCV_FIX_SMALL_JUMP:
        return (code & 0xe003) | (value & 0xb40) << 1 | (value & 0x10) << 7 | (value & 0x400) >> 2 |
               (value & 0x80) >> 1 | (value & 0xe) << 2 | (value & 0x20) >> 3;
    case RISCV_FIX_SMALL_BRANCH:
        return (code & 0xe383) | (value & 0x100) << 4 | (value & 0x18) << 7 | (value & 0xc0) >> 1 |
               (value & 6) << 2 | (value & 0x20) >> 3;
    default:
        return code;
    }
}

static void put(uint32_t kind, uint8_t *place, uint32_t value)
{
    const uint32_t size_bytes = KINDS[kind].size_bytes;
    le_put(place, encode(kind, (uint32_t)le_get(place, size_bytes), value), size_bytes);
}

void riscv_fixup_apply(uint32_t kind, uint8_t *place, uint32_t value)
{
    put(kind == RISCV_FIX_PAIR ? RISCV_FIX_HIGH : kind, place, value);
    if (kind == RISCV_FIX_PAIR)
        put(RISCV_FIX_LOW, place + 4, value);
}
