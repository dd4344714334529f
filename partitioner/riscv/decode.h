/* RV32 instructions of the extensions I, E, M, A, F, D, C, Zicsr and Zifencei: their size, where
 * they lead, and the integer registers that they use. */
#ifndef PARTITIONER_RISCV_DECODE_H
#define PARTITIONER_RISCV_DECODE_H

#include "formats/image/riscv_fixups.h"

typedef enum {
    RISCV_PLAIN,
    RISCV_AUIPC,
    RISCV_CSR,
    RISCV_RESERVE, /* lr */
    RISCV_COMMIT,  /* sc */
    RISCV_ECALL,
    RISCV_UNKNOWN,
    RISCV_EBREAK,
    RISCV_ILLEGAL, /* on purpose */
    /* These end a block. */
    RISCV_BRANCH,
    RISCV_JUMP,
    RISCV_CALL,
    RISCV_CALL_REGISTER,
    RISCV_JUMP_REGISTER,
    RISCV_MRET
} riscv_kind_t;

enum { RISCV_MSTATUS = 0x300, RISCV_MTVEC = 0x305, RISCV_MSCRATCH = 0x340, RISCV_MEPC };

typedef struct {
    uint32_t address, target;
    uint32_t code;          /* of 32 bits; a compressed load's or store's lacks its offset */
    uint32_t immediate;     /* or the number of a CSR */
    uint32_t reads, writes; /* a bit for each register but x0 */
    uint8_t size_bytes, kind;
    uint8_t rd, rs1, rs2; /* the fields, whether it has them or not */
    uint8_t needs;        /* of RISCV_HAS_M, RISCV_HAS_F and RISCV_HAS_D */
} riscv_instruction_t;

/* One that is cut short is illegal. */
riscv_instruction_t riscv_decode_one(const uint8_t *code, uint32_t room_bytes, uint32_t address);

/* The same, but an auipc and the jalr after it are one call or jump. */
riscv_instruction_t riscv_decode(const uint8_t *code, uint32_t room_bytes, uint32_t address);

static inline uint32_t riscv_opcode(const riscv_instruction_t *in)
{
    return in->code & RISCV_OP_MASK;
}

static inline uint32_t riscv_function3(const riscv_instruction_t *in)
{
    return in->code >> 12 & 7;
}

static inline bool riscv_is_direct(const riscv_instruction_t *in)
{
    return in->kind >= RISCV_BRANCH && in->kind <= RISCV_CALL;
}

static inline bool riscv_calls(const riscv_instruction_t *in)
{
    return in->kind == RISCV_CALL || in->kind == RISCV_CALL_REGISTER;
}

static inline bool riscv_returns(const riscv_instruction_t *in)
{
    return in->kind == RISCV_JUMP_REGISTER && in->rs1 == RISCV_RA && in->immediate == 0;
}

static inline bool riscv_is_store(const riscv_instruction_t *in)
{
    return riscv_opcode(in) == RISCV_OP_STORE || riscv_opcode(in) == RISCV_OP_STORE_FLOAT;
}

static inline bool riscv_writes_csr(const riscv_instruction_t *in, uint32_t csr)
{
    return in->kind == RISCV_CSR && in->immediate == csr &&
           (riscv_function3(in) % 4 == 1 || in->rs1 != 0);
}

#endif
