/* SHA-256 (FIPS 180-4) of a message that is all in memory. Whole blocks are hashed where they lie,
 * and only the padded tail is copied. */
#include "formats/base/sha256.h"

enum { BLOCK_BYTES = 64, LENGTH_BYTES = 8, ROUNDS = 64, STATE_WORDS = 8 };

/* The fractions of the cube roots of the first 64 primes. */
static const uint32_t round_constants[ROUNDS] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

static uint32_t rotate(uint32_t word, unsigned bits)
{
    return word >> bits | word << (32 - bits);
}

static void expand(const uint8_t *block, uint32_t schedule[ROUNDS])
{
    for (size_t i = 0; i < BLOCK_BYTES / 4; i++, block += 4)
        schedule[i] = (uint32_t)block[0] << 24 | (uint32_t)block[1] << 16 |
                      (uint32_t)block[2] << 8 | block[3];
    for (size_t i = BLOCK_BYTES / 4; i < ROUNDS; i++) {
        const uint32_t far = schedule[i - 15];
        const uint32_t near = schedule[i - 2];
        schedule[i] = schedule[i - 16] + (rotate(far, 7) ^ rotate(far, 18) ^ far >> 3) +
                      schedule[i - 7] + (rotate(near, 17) ^ rotate(near, 19) ^ near >> 10);
    }
}

/* The standard's variables a to h are v[0] to v[7]. Unrolled, they stay in registers. */
static void hash_block(uint32_t state[STATE_WORDS], const uint8_t *block)
{
    uint32_t schedule[ROUNDS];
    uint32_t v[STATE_WORDS];
    expand(block, schedule);
    for (size_t i = 0; i < STATE_WORDS; i++)
        v[i] = state[i];
#pragma GCC unroll 8
    for (size_t round = 0; round < ROUNDS; round++) {
        const uint32_t choice = v[6] ^ (v[4] & (v[5] ^ v[6]));
        const uint32_t majority = (v[0] & v[1]) | (v[2] & (v[0] | v[1]));
        const uint32_t sum = v[7] + (rotate(v[4], 6) ^ rotate(v[4], 11) ^ rotate(v[4], 25)) +
                             choice + round_constants[round] + schedule[round];
#pragma GCC unroll 8
        for (size_t i = STATE_WORDS - 1; i > 0; i--)
            v[i] = v[i - 1];
        v[4] += sum;
        v[0] = sum + (rotate(v[1], 2) ^ rotate(v[1], 13) ^ rotate(v[1], 22)) + majority;
    }
    for (size_t i = 0; i < STATE_WORDS; i++)
        state[i] += v[i];
}

/* Hashes what is left after the whole blocks, a one bit, zeros, and the length in bits. */
static void hash_tail(uint32_t state[STATE_WORDS], const uint8_t *data, size_t size_bytes)
{
    uint8_t tail[2 * BLOCK_BYTES] = {0};
    const size_t left_bytes = size_bytes % BLOCK_BYTES;
    const size_t tail_bytes = left_bytes < BLOCK_BYTES - LENGTH_BYTES ? BLOCK_BYTES : sizeof tail;
    for (size_t i = 0; i < left_bytes; i++)
        tail[i] = data[size_bytes - left_bytes + i];
    tail[left_bytes] = 0x80;
    for (size_t i = 0; i < LENGTH_BYTES; i++)
        tail[tail_bytes - 1 - i] = (uint8_t)((uint64_t)size_bytes * 8 >> 8 * i);
    for (size_t at = 0; at < tail_bytes; at += BLOCK_BYTES)
        hash_block(state, tail + at);
}

void sha256_of(const uint8_t *data, size_t size_bytes, uint8_t digest[SHA256_BYTES])
{
    /* The fractions of the square roots of the first 8 primes. */
    uint32_t state[STATE_WORDS] = {0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a,
                                   0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};
    for (size_t at = 0; size_bytes - at >= BLOCK_BYTES; at += BLOCK_BYTES)
        hash_block(state, data + at);
    hash_tail(state, data, size_bytes);
    for (size_t i = 0; i < SHA256_BYTES; i++)
        digest[i] = (uint8_t)(state[i / 4] >> (24 - 8 * (i % 4)));
}
