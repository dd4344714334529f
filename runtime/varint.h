/* Numbers in as few bytes as they need, seven bits to a byte and lowest first, as in DWARF. The
 * packer writes them, so they are not checked. */
#ifndef RUNTIME_VARINT_H
#define RUNTIME_VARINT_H

#include <stdint.h>

static inline uint32_t varint_take(const uint8_t **at)
{
    uint32_t value = 0;
    for (uint32_t shift = 0;; shift += 7) {
        const uint8_t byte = *(*at)++;
        value |= (uint32_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
}

/* A difference has its sign in the lowest bit. */
static inline uint32_t varint_take_difference(const uint8_t **at)
{
    const uint32_t value = varint_take(at);
    return value >> 1 ^ -(value & 1);
}

#endif
