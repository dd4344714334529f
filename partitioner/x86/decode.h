/* One x86-64 instruction, and what it means for moving it. */
#ifndef PARTITIONER_X86_DECODE_H
#define PARTITIONER_X86_DECODE_H

#include "partitioner/program.h"

enum {
    X86_LOCK_PREFIX = 0xf0,
    X86_CONDITION_LOOP = 16 /* conditions from here up are the opcodes that count in rcx */
};

enum { X86_ARITHMETIC_FLAGS = 0x8d5 };

enum {
    X86_NO_OP = 1 << 0,
    X86_LEA = 1 << 1,
    X86_ODD = 1 << 2, /* no program has it, so these bytes are probably data */
    X86_UNMOVABLE = 1 << 3,
    X86_SYSTEM_CALL = 1 << 4,
    X86_BELOW_RSP = 1 << 5, /* reaches below the stack pointer, or steps over the red zone */
    X86_BELOW_RBP = 1 << 6,
    X86_COPIES_RSP = 1 << 7,
    X86_LOWERS_RSP = 1 << 8,
    X86_LOADS_FLAGS = 1 << 9,  /* from the stack or a register */
    X86_REACHES_TOP = 1 << 10, /* pushes, or uses the word at the stack pointer */
    X86_ADDS_REGISTERS = 1 << 11
};

typedef struct {
    uint8_t size_bytes;
    uint8_t end; /* END_FALL unless it ends a block */
    uint8_t condition;
    uint8_t opcode_at; /* the prefixes lie before it */
    uint8_t rip_at;    /* of a displacement from rip, or 0 */
    uint16_t traits;
    int64_t distance;  /* from its end, to its target or to its operand relative to rip */
    uint64_t constant; /* an immediate or displacement wide enough to be an address, or 0 */
    bool reads_constant;
    /* Sets of general registers, a bit for each. */
    uint16_t pointers; /* those that give the address of memory that it uses */
    uint16_t changes;  /* those that it may change; exact for lea and for a move of a constant */
    uint16_t holder;   /* the one that an indirect jump goes to */
    /* Sets of the arithmetic flags, as in the flags register. */
    uint16_t tests, sets; /* those that it may read, and those that it always writes */
} x86_instruction_t;

/* Its size is 0 if the bytes are no instruction. */
x86_instruction_t x86_parse(const uint8_t *bytes, size_t available_bytes);

#endif
