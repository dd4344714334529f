/* The log that a device keeps of its misses, as it lies in RAM and in a file: this header, and a
 * byte for each unit. docs/formats.md has the bytes. Freestanding. */
#ifndef FORMATS_PROFILE_TALLY_LAYOUT_H
#define FORMATS_PROFILE_TALLY_LAYOUT_H

#include <stdint.h>

enum { TALLY_VERSION = 1, TALLY_HASH_BYTES = 12, TALLY_MAX_SHIFT = 15 };

typedef struct {
    uint8_t magic[8];
    uint32_t version;
    uint8_t image_hash[TALLY_HASH_BYTES]; /* the start of it */
    uint16_t counter_count;
    uint16_t shift; /* a unit's counter is its number shifted right by this */
    uint32_t misses;
} tally_header_t;

_Static_assert(sizeof(tally_header_t) == 32, "it has no padding");

/* A counter is a small floating-point number. It goes up at one miss in 2 to the power of its
 * exponent, so it is exact up to 16 and within about a fifth up to a million. */
enum { TALLY_MANTISSA_BITS = 4, TALLY_ONE = 1 << TALLY_MANTISSA_BITS };

static inline uint32_t tally_value(uint8_t counter)
{
    return (((uint32_t)TALLY_ONE + counter % TALLY_ONE) << (counter / TALLY_ONE)) - TALLY_ONE;
}

/* `misses` stands in for chance. It is scrambled, as a loop meets a unit at a steady stride. */
static inline uint8_t tally_step(uint8_t counter, uint32_t misses)
{
    uint32_t lot = misses * 0x9e3779b9U;
    lot = (lot ^ lot >> 15) * 0x9e3779b9U >> 16;
    const uint32_t odds = (1U << (counter >> TALLY_MANTISSA_BITS)) - 1;
    return (uint8_t)(counter + (counter < UINT8_MAX && (lot & odds) == 0));
}

#endif
