/* The loop is run on hashes, which stand for values while memory stays the same, to see whether its
 * registers settle. The one store that it may have saves a return address. */
#include "partitioner/riscv/waiting.h"

#include <string.h>

#include "partitioner/riscv/decode.h"

enum { REGISTERS = 32 };

static bool does_work(const riscv_instruction_t *in)
{
    if (riscv_is_store(in))
        return in->reads != (1U << RISCV_SP | 1U << RISCV_RA);
    return in->needs & (RISCV_HAS_F | RISCV_HAS_D) || riscv_opcode(in) == RISCV_OP_ATOMIC ||
           (in->kind >= RISCV_RESERVE && in->kind < RISCV_BRANCH);
}

bool riscv_only_waits(const uint8_t *code, size_t size_bytes)
{
    uint32_t values[REGISTERS] = {0};
    for (int round = 0; round <= REGISTERS; round++) {
        uint32_t before[REGISTERS];
        memcpy(before, values, sizeof before);
        for (uint32_t at = 0; at < size_bytes;) {
            const riscv_instruction_t in =
                riscv_decode_one(code + at, (uint32_t)size_bytes - at, 0);
            uint32_t hash = in.code + in.immediate;
            if (does_work(&in))
                return false;
            for (uint32_t reads = in.reads; reads; reads &= reads - 1)
                hash = ((hash << 5 | hash >> 27) + values[__builtin_ctz(reads)]) * 0x9e3779b1U + 1;
            if (in.writes & ~(1U << RISCV_SP))
                values[__builtin_ctz(in.writes)] = hash;
            at += in.size_bytes;
        }
        if (round > 0 && memcmp(before, values, sizeof before) == 0)
            return true;
    }
    return false;
}
