/* GNU ld gives a bl or a 32-bit branch that cannot reach its target a veneer: 8 bytes on v7-M and
 * 16 on v6-M. Every halfword is tried as the start of one, so none is missed after a literal pool.
 */
#include "partitioner/thumb/passes.h"

static void find_targets(const uint8_t *code, uint64_t address, uint64_t size_bytes,
                         u64s_t *targets)
{
    for (uint64_t at = 0; at + 4 <= size_bytes; at += 2) {
        const thumb_instruction_t in = thumb_decode_bytes(code + at, 4, (uint32_t)(address + at));
        if (in.size_bytes == 4 &&
            (in.kind == THUMB_JUMP || in.kind == THUMB_BRANCH || in.kind == THUMB_CALL))
            PUSH(*targets, in.target);
    }
}

const veneers_t thumb_veneers = {16, 1, find_targets};
