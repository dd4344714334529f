/* The 16-bit immediate of a movw or a movt, which a veneer of THUMB_VENEER_MOVES starts with. */
#ifndef FORMATS_IMAGE_THUMB_MOVES_H
#define FORMATS_IMAGE_THUMB_MOVES_H

#include "formats/base/le.h"

#define THUMB_MOVE_IMMEDIATE 0x70ff040fU

static inline uint32_t thumb_move_get(const uint8_t *code)
{
    const uint32_t word = le_get32(code);
    return (word & 0xf) << 12 | (word >> 10 & 1) << 11 | (word >> 28 & 7) << 8 |
           (word >> 16 & 0xff);
}

static inline void thumb_move_put(uint8_t *code, uint32_t half)
{
    le_put32(code, (le_get32(code) & ~THUMB_MOVE_IMMEDIATE) | (half >> 12 & 0xf) |
                       (half >> 11 & 1) << 10 | (half >> 8 & 7) << 28 | (half & 0xff) << 16);
}

#endif
