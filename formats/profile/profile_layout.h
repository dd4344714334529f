/* What the profile's encoder and reader must agree on. docs/formats.md has the bytes.
 * Freestanding. */
#ifndef FORMATS_PROFILE_PROFILE_LAYOUT_H
#define FORMATS_PROFILE_PROFILE_LAYOUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A profile without a witness is still written as the first version. */
enum { PROFILE_VERSION = 1, PROFILE_WITNESS_VERSION = 2, PROFILE_CRC_BYTES = 4 };

/* Offsets in the file's header. */
enum {
    PROFILE_AT_ISA = 12,
    PROFILE_AT_HASH = 16,
    PROFILE_AT_PATH_BYTES = 48,
    PROFILE_AT_PATH = 52
};

/* Offsets in a chunk. */
enum {
    PROFILE_AT_EVENT_COUNT = 0,
    PROFILE_AT_SPAN_BYTES = 4,
    PROFILE_AT_PACKED_BYTES = 8,
    PROFILE_AT_CODED_BYTES = 12,
    PROFILE_AT_SPANS = 16,
};

/* A step is one byte of choices, and often a span's index after it. */
enum {
    PROFILE_STEP_CHOICES = 7,
    PROFILE_STEP_FULL = 1 << PROFILE_STEP_CHOICES,
    PROFILE_STEP_NO_JUMP = 0,
    PROFILE_SHORT_INDEX_BITS = 15,
};

enum { PROFILE_SYMBOLS = 256, PROFILE_CODE_TABLE_BYTES = PROFILE_SYMBOLS / 2 };

enum {
    PROFILE_MAX_PATH_BYTES = 4095,
    PROFILE_MAX_SPANS = 1 << 22,
    PROFILE_MAX_SPAN_SIZE_BYTES = 0xffff,
    PROFILE_MAX_CODE_BITS = 12,
    /* The rest are for one chunk. */
    PROFILE_MAX_SPAN_BYTES = 1 << 18,
    PROFILE_MAX_STEP_BYTES = 1 << 20,
    PROFILE_MAX_EVENTS = PROFILE_STEP_CHOICES * PROFILE_MAX_STEP_BYTES,
    PROFILE_MAX_PACKED_BYTES = 2 * PROFILE_MAX_STEP_BYTES,
    PROFILE_MAX_CODED_BYTES = 4 * PROFILE_MAX_STEP_BYTES,
    PROFILE_MAX_CHUNK_BYTES =
        PROFILE_AT_SPANS + PROFILE_MAX_SPAN_BYTES + PROFILE_MAX_CODED_BYTES + PROFILE_CRC_BYTES,
};

/* A small file can stand for a long run, so the run's length has a limit of its own. */
#define PROFILE_MAX_RUN_EVENTS (UINT64_C(1) << 40)

static inline bool profile_span_is_possible(uint64_t address, uint64_t size_bytes,
                                            uint64_t instructions)
{
    return instructions > 0 && instructions <= size_bytes &&
           size_bytes <= PROFILE_MAX_SPAN_SIZE_BYTES && size_bytes <= UINT64_MAX - address;
}

/* Gives each symbol of non-zero length its canonical prefix code, with the first bit lowest.
 * Returns false if the lengths ask for more codes than there are. */
static inline bool profile_assign_codes(const uint8_t lengths[PROFILE_SYMBOLS],
                                        uint16_t codes[PROFILE_SYMBOLS])
{
    uint32_t next = 0;
    for (unsigned length = 1; length <= PROFILE_MAX_CODE_BITS; length++, next *= 2) {
        for (size_t symbol = 0; symbol < PROFILE_SYMBOLS; symbol++) {
            if (lengths[symbol] != length)
                continue;
            uint32_t reversed = 0;
            for (unsigned bit = 0; bit < length; bit++)
                reversed = reversed << 1 | (next >> bit & 1);
            codes[symbol] = (uint16_t)reversed;
            if (++next > 1U << length)
                return false;
        }
    }
    return true;
}

#endif
