#include "partitioner/thumb/effects.h"

bool thumb_word_access(const thumb_instruction_t *in, thumb_access_t *access)
{
    enum { INDEXES = 0x400, ADDS = 0x200, WRITES_BACK = 0x100 };
    if ((in->first & 0xf000) == 0x6000) {
        *access = (thumb_access_t){.offset = (in->first >> 6 & 31U) * 4,
                                   .reg = in->first & 7,
                                   .base = in->first >> 3 & 7,
                                   .stores = !(in->first & 0x800)};
        return true;
    }
    const bool is_indexed = !(in->first & 0x80);
    if ((in->first & 0xff60) != 0xf840 || in->kind != THUMB_PLAIN ||
        (is_indexed && (!(in->second & 0x800) || (in->second & 0x700) == (INDEXES | ADDS))))
        return false;
    const uint32_t amount = in->second & ADDS ? in->second & 0xffU : -(in->second & 0xffU);
    *access = (thumb_access_t){.offset = !is_indexed            ? in->second & 0xfffU
                                         : in->second & INDEXES ? amount
                                                                : 0,
                               .step = is_indexed && (in->second & WRITES_BACK) ? amount : 0,
                               .reg = (uint8_t)(in->second >> 12),
                               .base = in->base,
                               .stores = !(in->first & 0x10),
                               .is_indexed = is_indexed};
    return true;
}

static uint32_t expand_immediate(uint32_t field)
{
    static const uint32_t patterns[] = {1, 0x00010001, 0x01000100, 0x01010101};
    if (field < 0x400)
        return (field & 0xff) * patterns[field >> 8];
    return (0x80 | (field & 0x7f)) << (32 - (field >> 7));
}

bool thumb_move_immediate(const thumb_instruction_t *in, uint32_t *registers, uint32_t *result)
{
    uint32_t *value = &registers[in->second >> 8 & 15];
    const uint32_t half = (in->first & 15U) << 12 | thumb_immediate12(in);
    if (in->size_bytes != 4 || (in->second & 0x8000))
        return false;
    if ((in->first & 0xfbf0) == 0xf240)
        *value = half;
    else if ((in->first & 0xfbf0) == 0xf2c0)
        *value = half << 16 | (*value & 0xffff);
    else if ((in->first & 0xfbef) == 0xf04f)
        *value = expand_immediate(thumb_immediate12(in));
    else
        return false;
    *result = *value;
    return true;
}

bool thumb_sum(const thumb_instruction_t *in, thumb_sum_t *sum)
{
    const uint16_t code = in->first;
    const bool takes_immediate = !(in->second & 0x8000);
    bool subtracts = code & 0x80;
    if ((code & 0xfc00) == 0x1c00 || (code & 0xffc0) == 0) {
        *sum = (thumb_sum_t){code >> 6 & 7U, code & 7, code >> 3 & 7};
        subtracts = code & 0x200;
    } else if ((code & 0xf000) == 0x3000) {
        *sum = (thumb_sum_t){code & 0xffU, code >> 8 & 7, code >> 8 & 7};
        subtracts = code & 0x800;
    } else if ((code & 0xff00) == 0x4600) {
        *sum = (thumb_sum_t){0, thumb_high_destination(code), code >> 3 & 15};
    } else if (takes_immediate && ((code & 0xfbe0) == 0xf100 || (code & 0xfbe0) == 0xf1a0)) {
        *sum =
            (thumb_sum_t){expand_immediate(thumb_immediate12(in)), in->second >> 8 & 15, code & 15};
    } else if (takes_immediate && ((code & 0xfbf0) == 0xf200 || (code & 0xfbf0) == 0xf2a0)) {
        *sum = (thumb_sum_t){thumb_immediate12(in), in->second >> 8 & 15, code & 15};
    } else {
        return false;
    }
    sum->addend = subtracts ? -sum->addend : sum->addend;
    return true;
}

bool thumb_masks(const thumb_instruction_t *in, uint8_t *reg, uint32_t *value)
{
    if ((in->first & 0xffc7) == (0x4380 | *reg) && *reg < 8) {
        *value &= ~1U;
        return true;
    }
    const uint32_t operation = in->first & 0xfbe0U;
    const uint32_t bits = expand_immediate(thumb_immediate12(in));
    if ((in->second & 0x8000) || (in->first & 15) != *reg || (in->second >> 8 & 15) == THUMB_PC ||
        (operation != 0xf020 && operation != 0xf040))
        return false;
    *value = operation == 0xf020 ? *value & ~bits : *value | bits;
    *reg = in->second >> 8 & 15;
    return true;
}

bool thumb_indexes(const thumb_instruction_t *in, uint8_t *reg)
{
    const uint16_t code = in->first;
    if ((code & 0xfe00) == 0x1800 && ((code >> 3 & 7) == *reg || (code >> 6 & 7) == *reg))
        *reg = code & 7;
    else if ((code & 0xff00) == 0x4400 &&
             ((code >> 3 & 15) == *reg || thumb_high_destination(code) == *reg))
        *reg = thumb_high_destination(code);
    else if ((code & 0xffef) == (0xeb00 | *reg) && (in->second >> 8 & 15) != THUMB_PC)
        *reg = in->second >> 8 & 15;
    else
        return false;
    return true;
}

bool thumb_transfer(const thumb_instruction_t *in, thumb_transfer_t *transfer)
{
    const uint16_t code = in->first;
    if ((code & 0xf000) == 0x5000)
        *transfer = (thumb_transfer_t){code >> 3 & 7, code < 0x5600, true};
    else if (code >= 0x6000 && code < 0x9000)
        *transfer = (thumb_transfer_t){code >> 3 & 7, !(code & 0x800), false};
    else if ((code & 0xf000) == 0xc000)
        *transfer = (thumb_transfer_t){code >> 8 & 7, !(code & 0x800), false};
    else if ((code & 0xfe00) == 0xf800)
        *transfer = (thumb_transfer_t){code & 15, !(code & 0x10),
                                       !(code & 0x80) && (in->second & 0xfc0) == 0};
    else if ((code & 0xfe00) == 0xe800)
        *transfer = (thumb_transfer_t){code & 15, !(code & 0x10), false};
    else
        return false;
    return transfer->base != THUMB_SP && transfer->base != THUMB_PC;
}

uint32_t thumb_build(const thumb_instruction_t *in, thumb_built_t *built)
{
    const uint16_t code = in->first;
    uint32_t reg = code & 7;
    uint32_t source = code >> 3 & 7;
    uint32_t value = built->values[source];
    bool is_built = true;
    thumb_sum_t sum;
    if ((code & 0xf800) == 0x2000) {
        reg = source = code >> 8 & 7;
        value = code & 0xffU;
        built->steps[reg] = 1;
    } else if ((code & 0xf800) == 0) {
        value <<= code >> 6 & 31;
    } else if ((code & 0xffc0) == 0x4240 || (code & 0xffc0) == 0x43c0) { /* negs, mvns */
        value = code & 0x100 ? ~value : -value;
    } else if (in->size_bytes == 2 && thumb_sum(in, &sum) && sum.reg < 8 && sum.source < 8) {
        reg = sum.reg;
        source = sum.source;
        value = built->values[source] + sum.addend;
    } else {
        is_built = false;
    }
    const uint8_t steps = built->steps[source];
    for (uint32_t i = 0; i < 8; i++)
        if (thumb_overwrites(in, i) || (in->kind == THUMB_CALL && i < 4))
            built->steps[i] = 0;
    if (!is_built || steps == 0)
        return THUMB_PC;
    built->values[reg] = value;
    built->steps[reg] = (uint8_t)MIN(steps + ((code & 0xf800) != 0x2000), UINT8_MAX);
    return reg;
}

typedef enum {
    IN_BITS_0,
    IN_BITS_8,
    IN_LIST,
    IN_HIGH,
    IN_SECOND_8,
    IN_SECOND_12,
    IN_SECOND_BOTH,
    IN_SECOND_LIST,
    IN_NONE
} field_t;

/* Where an instruction names what it writes. The first row that matches counts. */
static const struct {
    uint16_t mask, value;
    field_t field;
} WRITERS[] = {{0xe000, 0x0000, IN_BITS_0},      /* shifts, add, sub */
               {0xf800, 0x2800, IN_NONE},        /* cmp */
               {0xe000, 0x2000, IN_BITS_8},      /* mov, add, sub */
               {0xffc0, 0x4200, IN_NONE},        /* tst */
               {0xff80, 0x4280, IN_NONE},        /* cmp, cmn */
               {0xfc00, 0x4000, IN_BITS_0},      /* the other operations on two registers */
               {0xfd00, 0x4400, IN_HIGH},        /* add, mov */
               {0xf800, 0x4800, IN_BITS_8},      /* a literal */
               {0xfe00, 0x5600, IN_BITS_0},      /* ldrsb */
               {0xf800, 0x5800, IN_BITS_0},      /* the other loads with an index */
               {0xe800, 0x6800, IN_BITS_0},      /* ldr, ldrb */
               {0xf800, 0x8800, IN_BITS_0},      /* ldrh */
               {0xf800, 0x9800, IN_BITS_8},      /* ldr from the stack */
               {0xf000, 0xa000, IN_BITS_8},      /* adr, add to sp */
               {0xf700, 0xb200, IN_BITS_0},      /* extensions, reversals */
               {0xfe00, 0xbc00, IN_LIST},        /* pop */
               {0xf800, 0xc800, IN_LIST},        /* ldm */
               {0xfe00, 0xea00, IN_SECOND_8},    /* operations on a shifted register */
               {0xf800, 0xf000, IN_SECOND_8},    /* and on an immediate; mrs */
               {0xfe10, 0xf810, IN_SECOND_12},   /* loads */
               {0xfe50, 0xe810, IN_SECOND_LIST}, /* the 32-bit ldm */
               {0xff50, 0xe950, IN_SECOND_BOTH}, /* ldrd */
               {0xff70, 0xe870, IN_SECOND_BOTH}, /* and with the sum afterwards */
               {0xff80, 0xfb80, IN_SECOND_BOTH}, /* long multiplications */
               {0xfe00, 0xfa00, IN_SECOND_8}};   /* shifts, multiplications */

bool thumb_overwrites(const thumb_instruction_t *in, uint32_t reg)
{
    const bool is_mrs = in->first == 0xf3ef;
    if ((in->first & 0xf800) == 0xf000 && (in->second & 0x8000) && !is_mrs)
        return false;
    const uint32_t sets[] = {[IN_BITS_0] = 1U << (in->first & 7),
                             [IN_BITS_8] = 1U << (in->first >> 8 & 7),
                             [IN_LIST] = in->first & 0xffU,
                             [IN_HIGH] = 1U << thumb_high_destination(in->first),
                             [IN_SECOND_8] = 1U << (in->second >> 8 & 15),
                             [IN_SECOND_12] = 1U << (in->second >> 12),
                             [IN_SECOND_BOTH] =
                                 1U << (in->second >> 12) | 1U << (in->second >> 8 & 15),
                             [IN_SECOND_LIST] = in->second,
                             [IN_NONE] = 0};
    for (size_t i = 0; i < COUNT_OF(WRITERS); i++)
        if ((in->first & WRITERS[i].mask) == WRITERS[i].value)
            return sets[WRITERS[i].field] >> reg & 1;
    return false;
}

bool thumb_may_copy(const thumb_instruction_t *in, uint32_t reg)
{
    const uint32_t code = in->first;
    if ((code & 0xf800) == 0x9000) /* str on the stack */
        return (code >> 8 & 7) == reg;
    if ((code & 0xfe00) == 0x5000) /* str with an index */
        return (code & 7) == reg;
    if ((code & 0xfe00) == 0xb400 || (code & 0xf800) == 0xc000) /* push, stm */
        return (code & 0xffU) >> reg & 1;
    if ((code & 0xfe50) == 0xe800) /* the 32-bit stm */
        return in->second >> reg & 1;
    if (in->size_bytes == 2 || in->kind == THUMB_LITERAL)
        return false;
    if ((code & 0xf800) == 0xf000) /* of those with an immediate, only orr can stand for add */
        return (code & 0xfbef) == (0xf040 | reg) && !(in->second & 0x8000);
    return (in->second & 15) == reg || in->second >> 12 == reg || (in->second >> 8 & 15) == reg;
}
