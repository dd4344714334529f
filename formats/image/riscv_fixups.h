/* The encodings in which RV32 code and its data hold an address or a distance, and what a unit
 * expects of the runtime.
 *
 * Every way into or out of a unit jumps through one temporary register, the scratch, which is
 * chosen for each firmware. Code where it holds a value stays in flash.
 *
 * A name is a base plus `unit << SQUEEZE_OFFSET_BITS | offset`. In ra it is odd, which no address
 * of code is.
 * A stub is `jal scratch, bank; .short`. */
#ifndef FORMATS_IMAGE_RISCV_FIXUPS_H
#define FORMATS_IMAGE_RISCV_FIXUPS_H

#include <stdbool.h>
#include <stdint.h>

enum {
    RISCV_ZERO,
    RISCV_RA,
    RISCV_SP,
    RISCV_GP,
    RISCV_TP,
    RISCV_T0,
    RISCV_T1,
    RISCV_T2,
    RISCV_S0,
    RISCV_A0 = 10,
    RISCV_T3 = 28,
    RISCV_REGISTERS = 32
};

/* An image's features. A hook may use the spare register, unless that is 0. It is one that the
 * firmware never uses, or else gp, which is then given its one value again. */
enum {
    RISCV_HAS_C = 1 << 0,
    RISCV_HAS_M = 1 << 1,
    RISCV_IS_E = 1 << 2,
    RISCV_HAS_F = 1 << 3,
    RISCV_HAS_D = 1 << 4,
    RISCV_SPARE_IS_CONSTANT = 1 << 5,
    RISCV_SCRATCH_SHIFT = 8,
    RISCV_SPARE_SHIFT = 16
};

static inline uint32_t riscv_scratch(uint32_t features)
{
    return features >> RISCV_SCRATCH_SHIFT & 31;
}

static inline uint32_t riscv_spare(uint32_t features)
{
    return features >> RISCV_SPARE_SHIFT & 31;
}

/* In the pointer to a hooked handler: it does not trust the stack that it is entered with. */
enum { RISCV_HANDLER_AVOIDS_STACK = 1 };

/* What a unit pushes for a gate, with a0 in its first word. */
enum { RISCV_GATE_FRAME_BYTES = 16 };

typedef enum {
    RISCV_WAY_NAMED,  /* a name is in a0, and the frame is pushed */
    RISCV_WAY_RETURN, /* an address or a name is in ra */
    RISCV_WAYS
} riscv_way_t;

/* A distance counts from its instruction, or for a low half from the auipc. */
typedef enum {
    RISCV_FIX_WORD,
    RISCV_FIX_HIGH,       /* lui, auipc */
    RISCV_FIX_TO_LUI,     /* an auipc, which becomes one */
    RISCV_FIX_LOW,        /* addi, a load, jalr */
    RISCV_FIX_LOW_STORE,  /* a store */
    RISCV_FIX_PAIR,       /* lui or auipc, and then addi or jalr */
    RISCV_FIX_SMALL_HIGH, /* c.lui */
    RISCV_FIX_NEAR,       /* the whole value, added to zero */
    RISCV_FIX_NEAR_STORE,
    RISCV_FIX_UNCHANGED, /* added to gp */
    RISCV_FIX_STUB,
    RISCV_FIX_JUMP,   /* jal */
    RISCV_FIX_VECTOR, /* a slot of a table of traps, which becomes a j */
    /* These reach only a little way. */
    RISCV_FIX_BRANCH,
    RISCV_FIX_SMALL_JUMP,
    RISCV_FIX_SMALL_BRANCH,
    RISCV_FIX_KINDS,
    RISCV_FIX_FIRST_SHORT = RISCV_FIX_BRANCH
} riscv_fixup_kind_t;

/* 0 if there is no such kind. */
uint32_t riscv_fixup_bytes(uint32_t kind);
bool riscv_fixup_fits(uint32_t kind, uint32_t value);
void riscv_fixup_apply(uint32_t kind, uint8_t *place, uint32_t value);

/* Major opcodes, and some instructions with all their fields 0. */
enum {
    RISCV_OP_LOAD = 0x03,
    RISCV_OP_LOAD_FLOAT = 0x07,
    RISCV_OP_FENCE = 0x0f,
    RISCV_OP_IMMEDIATE = 0x13,
    RISCV_OP_AUIPC = 0x17,
    RISCV_OP_STORE = 0x23,
    RISCV_OP_STORE_FLOAT = 0x27,
    RISCV_OP_ATOMIC = 0x2f,
    RISCV_OP_REGISTERS = 0x33,
    RISCV_OP_LUI = 0x37,
    RISCV_OP_FLOAT = 0x53,
    RISCV_OP_BRANCH = 0x63,
    RISCV_OP_JALR = 0x67,
    RISCV_OP_JAL = 0x6f,
    RISCV_OP_SYSTEM = 0x73,
    RISCV_OP_MASK = 0x7f,
    RISCV_ADDI = RISCV_OP_IMMEDIATE,
    RISCV_SLLI = 0x1013,
    RISCV_LW = 0x2003,
    RISCV_LHU = 0x5003,
    RISCV_SW = 0x2023,
    RISCV_ADD = RISCV_OP_REGISTERS
};

/* The formats I and U, and with a register for `immediate` R. */
static inline uint32_t riscv_code(uint32_t code, uint32_t rd, uint32_t rs1, uint32_t immediate)
{
    return code | rd << 7 | rs1 << 15 | immediate << 20;
}

/* The format S, and with no offset B. */
static inline uint32_t riscv_store(uint32_t code, uint32_t rs2, uint32_t rs1, uint32_t offset)
{
    return riscv_code(code, offset & 31, rs1, (offset & 0xfe0) | rs2);
}

/* What lui must load for a low half, which is signed, to make up the value. */
static inline uint32_t riscv_high(uint32_t value)
{
    return (value + 0x800) & 0xfffff000;
}

#endif
