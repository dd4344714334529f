/* Little-endian fields at any alignment. Freestanding. */
#ifndef FORMATS_BASE_LE_H
#define FORMATS_BASE_LE_H

#include <stddef.h>
#include <stdint.h>

static inline uint16_t le_get16(const uint8_t *at)
{
    return (uint16_t)(at[0] | at[1] << 8);
}

static inline uint32_t le_get32(const uint8_t *at)
{
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline uint64_t le_get64(const uint8_t *at)
{
    return le_get32(at) | (uint64_t)le_get32(at + 4) << 32;
}

static inline uint64_t le_get(const uint8_t *at, size_t width_bytes)
{
    uint64_t value = 0;
    while (width_bytes-- > 0)
        value = value << 8 | at[width_bytes];
    return value;
}

static inline void le_put32(uint8_t *at, uint32_t value)
{
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
    at[2] = (uint8_t)(value >> 16);
    at[3] = (uint8_t)(value >> 24);
}

static inline void le_put(uint8_t *at, uint64_t value, size_t width_bytes)
{
    for (size_t i = 0; i < width_bytes; i++, value >>= 8)
        at[i] = (uint8_t)value;
}

#endif
