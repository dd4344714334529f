/* Writes what runtime/varint.h reads. */
#ifndef PACKER_X86_LINUX_VARINT_H
#define PACKER_X86_LINUX_VARINT_H

#include "common/memory.h"

static inline void varint_append(bytes_t *out, uint32_t value)
{
    for (; value >= 0x80; value >>= 7)
        bytes_append_le(out, value | 0x80, 1);
    bytes_append_le(out, value, 1);
}

static inline void varint_append_difference(bytes_t *out, uint32_t difference)
{
    varint_append(out, difference << 1 ^ -(difference >> 31));
}

#endif
