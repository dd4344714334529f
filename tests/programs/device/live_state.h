/* The functions of live_state.S. */
#ifndef TESTS_DEVICE_LIVE_STATE_H
#define TESTS_DEVICE_LIVE_STATE_H

#include <stdint.h>

enum { STATE_FLAGS = 14, STATE_WORDS = 15, EVICT_ADDS = 300 };

void hop(const uint32_t in[STATE_WORDS], uint32_t out[STATE_WORDS]);
uint32_t evict(uint32_t x);

/* Fills in registers and flags that depend on `seed`. */
static inline void make_state(uint32_t state[STATE_WORDS], uint32_t seed)
{
    for (uint32_t i = 0; i < STATE_FLAGS; i++)
        state[i] = (seed * 16 + i) * 2654435761U;
    state[STATE_FLAGS] = seed << 28;
#ifdef __ARM_FEATURE_DSP
    state[STATE_FLAGS] |= (~seed & 15) << 16; /* the GE flags */
#endif
}

#endif
