/* The compressed units of a squeezed firmware, as its runtime and the packer both expand them.
 * Freestanding. They are compressed as they were linked, so their fix-ups are bytes like any other.
 *
 * The tables are a machine as in codec.h, whose only symbols are the bytes and the escape. */
#ifndef FORMATS_IMAGE_SQUEEZE_CODEC_H
#define FORMATS_IMAGE_SQUEEZE_CODEC_H

#include "formats/base/le.h"
#include "formats/image/codec.h"

enum {
    SQUEEZE_CODEC_SWAP = 0,     /* u16: 1 if the high byte of each halfword comes first, else 0 */
    SQUEEZE_CODEC_DIRECTORY = 2 /* u16 for each state: where in the tables it starts */
};

/* A unit is expanded on the stack, in this much room, with its stored bytes at the end. */
enum { SQUEEZE_CODEC_UNIT_BYTES = 256, SQUEEZE_CODEC_ROOM_BYTES = SQUEEZE_CODEC_UNIT_BYTES + 8 };

/* Whatever the stored bytes are, it reads only those and writes only `size_bytes`, which is even.
 * The caller finds damage by the unit's check. */
static inline void squeeze_codec_expand(const uint8_t *tables, const uint8_t *stored,
                                        const uint8_t *stored_end, uint8_t *code,
                                        uint32_t size_bytes)
{
    uint32_t bits = 0; /* the next is the highest, and a 1 follows the last */
    for (uint32_t at = 0, state = 0; at < size_bytes;) {
        const uint8_t *count = tables + le_get16(tables + SQUEEZE_CODEC_DIRECTORY + 2 * state);
        const uint8_t *entries = count + *count + 1;
        uint32_t word = 0;
        uint32_t shorter = 0;
        for (;; word -= *count, shorter += *count) {
            if (bits << 1 == 0) {
                if (stored == stored_end)
                    return;
                bits = (uint32_t)*stored++ << 24 | 1U << 23;
            }
            if (++count == entries)
                return;
            word = word << 1 | bits >> 31;
            bits <<= 1;
            if (word < *count)
                break;
        }
        const uint32_t entry = le_get16(entries + 2 * (shorter + word));
        state = entry >> CODEC_SYMBOL_BITS;
        if (!(entry & CODEC_ESCAPE))
            code[at++ ^ tables[SQUEEZE_CODEC_SWAP]] = (uint8_t)entry;
    }
}

#endif
