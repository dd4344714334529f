/* A table gives what each instruction that a polling loop may have reads and writes. Any other, and
 * so any store but a push, is work. The loop is run on hashes, which stand for values while memory
 * stays the same, to see whether its registers settle. */
#include "partitioner/thumb/waiting.h"

#include <string.h>

#include "partitioner/thumb/decode.h"

/* Where an instruction names a register: in its first halfword, and then in its second. */
enum {
    AT_0 = 1 << 0,
    AT_3 = 1 << 1,
    AT_6 = 1 << 2,
    AT_8 = 1 << 3,
    HIGH_0 = 1 << 4,
    HIGH_3 = 1 << 5,
    BASE = 1 << 6,
    SECOND_0 = 1 << 7,
    SECOND_8 = 1 << 8,
    SECOND_12 = 1 << 9
};

/* The first halfword is in the high bits. The first row that matches counts. */
static const struct {
    uint32_t mask, value;
    uint16_t reads, writes;
} EFFECTS[] = {{0xfc000000, 0x18000000, AT_3 | AT_6, AT_0},  /* add, sub */
               {0xe0000000, 0x00000000, AT_3, AT_0},         /* shifts; add, sub of a constant */
               {0xf8000000, 0x20000000, 0, AT_8},            /* mov */
               {0xf8000000, 0x28000000, AT_8, 0},            /* cmp */
               {0xf0000000, 0x30000000, AT_8, AT_8},         /* add, sub */
               {0xffc00000, 0x42400000, AT_3, AT_0},         /* neg */
               {0xff000000, 0x42000000, AT_0 | AT_3, 0},     /* tst, cmp, cmn */
               {0xfc000000, 0x40000000, AT_0 | AT_3, AT_0},  /* the other operations */
               {0xff000000, 0x45000000, HIGH_0 | HIGH_3, 0}, /* cmp */
               {0xff000000, 0x46000000, HIGH_3, HIGH_0},     /* mov */
               {0xff000000, 0x47000000, HIGH_3, 0},          /* bx, blx */
               {0xf8000000, 0x48000000, 0, AT_8},            /* a literal */
               {0xf8000000, 0x58000000, AT_3 | AT_6, AT_0},  /* loads with an index */
               {0xe8000000, 0x68000000, AT_3, AT_0},         /* ldr, ldrb */
               {0xf8000000, 0x88000000, AT_3, AT_0},         /* ldrh */
               {0xf8000000, 0x98000000, 0, AT_8},            /* ldr from the stack */
               {0xf5000000, 0xb1000000, AT_0, 0},            /* cbz, cbnz */
               {0xf7000000, 0xb2000000, AT_3, AT_0},         /* extensions, reversals */
               {0xff000000, 0xb0000000, 0, 0},               /* a frame */
               {0xf6000000, 0xb4000000, 0, 0},               /* push, pop */
               {0xffe00000, 0xb6600000, 0, 0},               /* cps */
               {0xff000000, 0xbf000000, 0, 0},               /* it, nop, wfi, wfe */
               {0xf0000000, 0xd0000000, 0, 0},               /* conditional branches */
               {0xf8000000, 0xe0000000, 0, 0},               /* b */
               {0xffff0000, 0xe92d0000, 0, 0},               /* push */
               {0xffff0000, 0xe8bd0000, 0, 0},               /* pop */
               {0xffff8000, 0xf3ef8000, 0, SECOND_8},        /* mrs */
               {0xf8008000, 0xf0008000, 0, 0},               /* branches, barriers, msr */
               {0xfbf08000, 0xf2400000, 0, SECOND_8},        /* movw */
               {0xfbf08000, 0xf2c00000, SECOND_8, SECOND_8}, /* movt */
               {0xf8008000, 0xf0000000, BASE, SECOND_8},     /* operations on a constant */
               {0xfe000000, 0xea000000, BASE | SECOND_0, SECOND_8}, /* and on a shifted register */
               {0xfe900000, 0xf8900000, BASE, SECOND_12}, /* loads that leave their base alone */
               {0xfe900f00, 0xf8100c00, BASE, SECOND_12},
               {0xfe900fc0, 0xf8100000, BASE | SECOND_0, SECOND_12}};

static uint32_t registers_of(const thumb_instruction_t *in, uint32_t fields)
{
    const uint32_t numbers[] = {in->first & 7U,
                                in->first >> 3 & 7U,
                                in->first >> 6 & 7U,
                                in->first >> 8 & 7U,
                                thumb_high_destination(in->first),
                                in->first >> 3 & 15U,
                                in->first & 15U,
                                in->second & 15U,
                                in->second >> 8 & 15U,
                                in->second >> 12 & 15U};
    uint32_t registers = 0;
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        registers |= (fields >> i & 1) << numbers[i];
    return registers & ~(1U << THUMB_PC);
}

typedef struct {
    uint32_t of[THUMB_PC];
} values_t;

typedef struct {
    values_t values;
    VECTOR(values_t) pushed;
    uint32_t conditional_count;
} flow_t;

static void follow_stack(flow_t *flow, const thumb_instruction_t *in)
{
    if ((in->first & 0xfe00) == 0xb400 || in->first == 0xe92d)
        PUSH(flow->pushed, flow->values);
    if (((in->first & 0xfe00) != 0xbc00 && in->first != 0xe8bd) || flow->pushed.count == 0)
        return;
    const uint32_t list = in->size_bytes == 2 ? in->first & 0xffU : in->second;
    const values_t *saved = &flow->pushed.items[--flow->pushed.count];
    for (uint32_t reg = 0; reg < THUMB_PC; reg++)
        flow->values.of[reg] = list >> reg & 1 ? saved->of[reg] : flow->values.of[reg];
}

static void compute(values_t *values, uint32_t operation, uint32_t reads, uint32_t writes)
{
    uint32_t hash = operation;
    for (uint32_t reg = 0; reg < THUMB_PC; reg++)
        if (reads >> reg & 1)
            hash = ((hash << 5 | hash >> 27) + values->of[reg]) * 0x9e3779b1U + 1;
    if (writes)
        values->of[__builtin_ctz(writes)] = hash;
}

/* Returns false if the round does any work. */
static bool follow_round(flow_t *flow, const uint8_t *code, size_t size_bytes)
{
    for (size_t at = 0; at + 2 <= size_bytes;) {
        const thumb_instruction_t in = thumb_decode_bytes(code + at, size_bytes - at, 0);
        const uint32_t bits = (uint32_t)in.first << 16 | (in.size_bytes == 4 ? in.second : 0U);
        size_t row = 0;
        while (row < COUNT_OF(EFFECTS) && (bits & EFFECTS[row].mask) != EFFECTS[row].value)
            row++;
        if (row == COUNT_OF(EFFECTS) || in.kind == THUMB_SVC)
            return false;
        const uint32_t writes = registers_of(&in, EFFECTS[row].writes);
        compute(&flow->values, bits,
                registers_of(&in, EFFECTS[row].reads) | (flow->conditional_count ? writes : 0),
                writes);
        flow->conditional_count =
            in.kind == THUMB_IT ? thumb_it_count(in.first) : MAX(flow->conditional_count, 1) - 1;
        follow_stack(flow, &in);
        at += in.size_bytes;
    }
    return true;
}

/* A value that outlasts as many rounds as there are registers goes round for ever. */
bool thumb_only_waits(const uint8_t *code, size_t size_bytes)
{
    flow_t flow = {0};
    bool is_settled = false;
    for (int round = 0; round <= THUMB_PC && !is_settled; round++) {
        const values_t before = flow.values;
        if (!follow_round(&flow, code, size_bytes))
            break;
        is_settled = round > 0 && memcmp(&before, &flow.values, sizeof before) == 0;
    }
    free(flow.pushed.items);
    return is_settled;
}
