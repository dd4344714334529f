/* Arithmetic for the policies. Some processors cannot divide, and the runtime links no library. */
#ifndef RUNTIME_POLICY_DIVIDE_H
#define RUNTIME_POLICY_DIVIDE_H

#include <stdint.h>

/* Rounds down. The divisor is not 0, and the quotient fits 32 bits. */
static inline uint32_t fragrt_divide_by_shifts(uint64_t dividend, uint32_t divisor)
{
    uint64_t step = divisor;
    uint32_t bit = 1;
    for (; step <= dividend >> 1; bit <<= 1)
        step <<= 1;
    uint32_t quotient = 0;
    for (; bit != 0; bit >>= 1, step >>= 1) {
        if (dividend >= step) {
            dividend -= step;
            quotient |= bit;
        }
    }
    return quotient;
}

static inline uint32_t fragrt_divide(uint64_t dividend, uint32_t divisor)
{
#if __STDC_HOSTED__
    return (uint32_t)(dividend / divisor);
#else
    return fragrt_divide_by_shifts(dividend, divisor);
#endif
}

/* A share of a buffer, rounded down so that units stay aligned. */
static inline uint32_t fragrt_percent(uint32_t buffer_bytes, uint32_t percent)
{
    return percent >= 100 ? buffer_bytes : fragrt_divide(buffer_bytes * percent, 100) & ~3U;
}

/* Hundredths as 256ths, for fragrt_scale. */
static inline uint32_t fragrt_fraction(uint32_t hundredths)
{
    return fragrt_divide(hundredths * 256 + 50, 100);
}

/* The fraction is at most 256. */
static inline uint32_t fragrt_scale(uint32_t value, uint32_t fraction)
{
    return (value >> 8) * fraction + ((value & 255) * fraction >> 8);
}

#endif
