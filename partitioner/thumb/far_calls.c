/* GNU ld gives a bl or a 32-bit branch that cannot reach its target a veneer: 8 bytes on v7-M and
 * 16 on v6-M. Every halfword is tried as the start of one, so none is missed after a literal pool.
 */
#include "formats/base/le.h"
#include "partitioner/elf/veneers.h"

static void find_targets(const uint8_t *code, uint64_t address, uint64_t size_bytes,
                         u64s_t *targets)
{
    for (uint64_t at = 0; at + 4 <= size_bytes; at += 2) {
        const uint32_t high = le_get16(code + at);
        const uint32_t low = le_get16(code + at + 2);
        if ((high & 0xf800) != 0xf000 || !(low & 0x8000))
            continue;
        const uint32_t sign = high >> 10 & 1;
        const uint32_t j1 = low >> 13 & 1;
        const uint32_t j2 = low >> 11 & 1;
        const bool is_conditional = !(low & 0x1000);
        const uint32_t upper =
            is_conditional
                ? (j2 << 19 | j1 << 18 | (high & 0x3f) << 12) - (sign << 20)
                : ((j1 ^ sign ^ 1) << 23 | (j2 ^ sign ^ 1) << 22 | (high & 0x3ff) << 12) -
                      (sign << 24);
        PUSH(*targets, (uint32_t)(address + at + 4 + upper + (low & 0x7ff) * 2ULL));
    }
}

const veneers_t thumb_veneers = {EM_ARM, 16, 1, find_targets};
