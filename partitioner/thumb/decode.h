/* What one Thumb instruction means to a rewriter. Anything that does not involve pc is PLAIN. */
#ifndef PARTITIONER_THUMB_DECODE_H
#define PARTITIONER_THUMB_DECODE_H

#include "formats/image/thumb_gates.h"
#include "partitioner/program.h"

enum { THUMB_SP = 13, THUMB_LR = 14, THUMB_PC = 15 };

/* Conditions are the processor's, and then those of cbz and cbnz. The low bit inverts one. The last
 * is that of a low-overhead loop's start or end, which is never rewritten. */
enum {
    THUMB_NOT_EQUAL = 1,
    THUMB_ALWAYS = 14,
    THUMB_IF_ZERO = 16,
    THUMB_IF_NOT_ZERO,
    THUMB_IF_LOOPING
};

typedef enum {
    /* These may be in a block's body. */
    THUMB_PLAIN,
    THUMB_IT,
    THUMB_LITERAL, /* loads `width` bytes from `target` */
    THUMB_ADR,     /* puts `target` in `reg` */
    THUMB_TRAP,
    THUMB_SVC,
    /* These end a block. */
    THUMB_JUMP,
    THUMB_BRANCH, /* on `condition`, which may be about `reg` */
    THUMB_CALL,
    THUMB_CALL_REGISTER,
    THUMB_JUMP_REGISTER,
    THUMB_POP_PC,
    THUMB_LOAD_PC,      /* ldr pc, [base, ...] */
    THUMB_LOAD_MANY_PC, /* ldmia base, {..., pc} */
    THUMB_TABLE,        /* tbb or tbh [base, reg], with entries of `width` bytes */
    THUMB_ADD_TO_PC,    /* add pc, reg */
    THUMB_READ_PC,      /* mov or add reg, pc */
    THUMB_UNMOVABLE
} thumb_kind_t;

typedef struct {
    uint32_t address, target; /* offsets from the program's base */
    uint16_t first, second;   /* its halfwords */
    uint8_t kind, size_bytes;
    uint8_t condition, reg, base, width;
} thumb_instruction_t;

thumb_instruction_t thumb_decode(const program_t *program, uint32_t address);

/* The same for at least two bytes that run at `address`. Its addresses are absolute. */
thumb_instruction_t thumb_decode_bytes(const uint8_t *code, size_t room_bytes, uint32_t address);

/* How many instructions an IT instruction covers, and the condition of the last. */
uint32_t thumb_it_count(uint16_t it);
uint8_t thumb_it_last_condition(uint16_t it);

/* The register that a 16-bit add or mov of any registers writes. */
static inline uint8_t thumb_high_destination(uint16_t code)
{
    return (uint8_t)((code & 7) | (code >> 4 & 8));
}

/* Whether it is vldr.16 from a literal, whose offset counts halfwords. */
static inline bool thumb_loads_half_float(const thumb_instruction_t *in)
{
    return (in->first & 0xff3f) == 0xed1f && (in->second & 0xf00) == 0x900;
}

/* The immediate field of a 32-bit data-processing instruction. */
static inline uint32_t thumb_immediate12(const thumb_instruction_t *in)
{
    return (in->first & 0x400U) << 1 | (in->second & 0x7000U) >> 4 | (in->second & 0xffU);
}

#endif
