/* ChaCha20 and Poly1305 as in RFC 8439, written to be small. Poly1305's numbers are 13 digits of 10
 * bits, so no product needs more than 32 bits. No branch or index depends on a secret. */
#include "runtime/client/aead.h"

#include "formats/base/le.h"

enum { AT_KEY = 4, AT_BLOCK = 12, AT_NONCE = 13, WORDS = 16, STREAM_BYTES = 64 };
enum { DIGITS = 13, DIGIT_BITS = 10, DIGIT_MASK = (1 << DIGIT_BITS) - 1, BLOCK_BYTES = 16 };

static uint32_t rotate(uint32_t word, uint32_t bits)
{
    return word << bits | word >> (32 - bits);
}

static void quarter_round(uint32_t *a, uint32_t *b, uint32_t *c, uint32_t *d)
{
    *d = rotate(*d ^ (*a += *b), 16);
    *b = rotate(*b ^ (*c += *d), 12);
    *d = rotate(*d ^ (*a += *b), 8);
    *b = rotate(*b ^ (*c += *d), 7);
}

/* Even rounds take columns, odd ones diagonals. */
static void permute(uint32_t x[WORDS])
{
    for (uint32_t round = 0; round < 20; round++)
        for (uint32_t i = 0, slant = round & 1; i < 4; i++)
            quarter_round(&x[i], &x[4 + ((i + slant) & 3)], &x[8 + ((i + 2 * slant) & 3)],
                          &x[12 + ((i + 3 * slant) & 3)]);
}

static void load_words(uint32_t *words, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        words[i] = le_get32(bytes + 4 * i);
}

static void load_constant(uint32_t *words)
{
    load_words(words, (const uint8_t *)"expand 32-byte k", AT_KEY);
}

void aead_start(aead_t *aead, const uint8_t *key, const uint8_t *nonce)
{
    load_constant(aead->words);
    load_words(aead->words + AT_KEY, key, AT_BLOCK - AT_KEY);
    load_words(aead->words + AT_NONCE, nonce, WORDS - AT_NONCE);
}

/* HChaCha20 makes a key of the nonce's first 16 bytes. */
void aead_start_extended(aead_t *aead, const uint8_t *key, const uint8_t *nonce)
{
    uint32_t *words = aead->words;
    aead_start(aead, key, nonce + 4);
    words[AT_BLOCK] = le_get32(nonce);
    permute(words);
    for (size_t i = 0; i < 4; i++) {
        words[AT_KEY + i] = words[i];
        words[AT_KEY + 4 + i] = words[AT_BLOCK + i];
    }
    load_constant(words);
    words[AT_NONCE] = 0;
    load_words(words + AT_NONCE + 1, nonce + 16, 2);
}

static const uint8_t *stream(aead_t *aead, uint32_t block, uint32_t room[WORDS])
{
    aead->words[AT_BLOCK] = block;
    for (size_t i = 0; i < WORDS; i++)
        room[i] = aead->words[i];
    permute(room);
    for (size_t i = 0; i < WORDS; i++)
        le_put32((uint8_t *)&room[i], room[i] + aead->words[i]);
    return (const uint8_t *)room;
}

void aead_decrypt(aead_t *aead, uint8_t *text, uint32_t text_bytes)
{
    uint32_t room[WORDS];
    for (uint32_t at = 0; at < text_bytes; at += STREAM_BYTES) {
        const uint8_t *mask = stream(aead, 1 + at / STREAM_BYTES, room);
        for (uint32_t i = 0; i < STREAM_BYTES && at + i < text_bytes; i++)
            text[at + i] ^= mask[i];
    }
}

/* `factor` is 5r and then r, since 2^130 is 5 modulo the prime. */
typedef struct {
    uint16_t factor[2 * DIGITS];
    uint32_t sum[DIGITS];
} poly_t;

static uint32_t digit_of(const uint8_t block[BLOCK_BYTES + 1], uint32_t digit)
{
    return (uint32_t)le_get16(block + digit * DIGIT_BITS / 8) >> digit * DIGIT_BITS % 8 &
           DIGIT_MASK;
}

static void poly_start(poly_t *poly, const uint8_t *key)
{
    uint8_t r[BLOCK_BYTES + 1];
    for (uint32_t i = 0; i < BLOCK_BYTES; i++)
        r[i] = key[i] & (i % 4 == 3 ? 0x0f : i % 4 == 0 && i > 0 ? 0xfc : 0xff);
    r[BLOCK_BYTES] = 0;
    for (uint32_t i = 0; i < DIGITS; i++) {
        poly->factor[DIGITS + i] = (uint16_t)digit_of(r, i);
        poly->factor[i] = (uint16_t)(5 * poly->factor[DIGITS + i]);
        poly->sum[i] = 0;
    }
}

/* Adds `carry`, brings each digit into range, and returns what is left above the top one. */
static uint32_t carry_through(uint32_t *to, const uint32_t *from, uint32_t carry)
{
    for (uint32_t i = 0; i < DIGITS; i++) {
        carry += from[i];
        to[i] = carry & DIGIT_MASK;
        carry >>= DIGIT_BITS;
    }
    return carry;
}

/* The last block is filled with zeros. The sum is left below 2^130 + 2^21. */
static void poly_add(poly_t *poly, const uint8_t *text, uint32_t text_bytes)
{
    for (uint32_t at = 0; at < text_bytes; at += BLOCK_BYTES) {
        uint8_t block[BLOCK_BYTES + 1];
        for (uint32_t i = 0; i < BLOCK_BYTES; i++)
            block[i] = at + i < text_bytes ? text[at + i] : 0;
        block[BLOCK_BYTES] = 1;
        for (uint32_t i = 0; i < DIGITS; i++)
            poly->sum[i] += digit_of(block, i);
        uint32_t product[DIGITS];
        for (uint32_t i = 0; i < DIGITS; i++) {
            product[i] = 0;
            for (uint32_t j = 0; j < DIGITS; j++)
                product[i] += poly->sum[j] * poly->factor[DIGITS + i - j];
        }
        const uint32_t above = carry_through(product, product, 0);
        const uint32_t top = carry_through(poly->sum, product, 5 * above);
        poly->sum[DIGITS - 1] += top << DIGIT_BITS;
    }
}

/* The sum is at least the prime just if adding 5 reaches 2^130, and then that is its remainder. */
static void poly_finish(poly_t *poly, const uint8_t *pad, uint8_t tag[AEAD_TAG_BYTES])
{
    uint32_t digits[DIGITS];
    carry_through(digits, poly->sum, 5 * carry_through(digits, poly->sum, 5));
    uint32_t bits = 0;
    uint32_t carry = 0;
    for (uint32_t i = 0, digit = 0, bit_count = 0; i < AEAD_TAG_BYTES; i++, bit_count -= 8) {
        if (bit_count < 8) {
            bits |= digits[digit++] << bit_count;
            bit_count += DIGIT_BITS;
        }
        carry += (bits & 0xff) + pad[i];
        tag[i] = (uint8_t)carry;
        carry >>= 8;
        bits >>= 8;
    }
}

void aead_poly1305(const uint8_t *key, const uint8_t *text, uint32_t text_bytes,
                   uint8_t tag[AEAD_TAG_BYTES])
{
    poly_t poly;
    poly_start(&poly, key);
    poly_add(&poly, text, text_bytes);
    poly_finish(&poly, key + BLOCK_BYTES, tag);
}

void aead_tag(aead_t *aead, const uint8_t *associated, uint32_t associated_bytes,
              const uint8_t *text, uint32_t text_bytes, uint8_t tag[AEAD_TAG_BYTES])
{
    uint32_t room[WORDS];
    const uint8_t *key = stream(aead, 0, room);
    uint8_t lengths[BLOCK_BYTES];
    le_put32(lengths, associated_bytes);
    le_put32(lengths + 4, 0);
    le_put32(lengths + 8, text_bytes);
    le_put32(lengths + 12, 0);
    poly_t poly;
    poly_start(&poly, key);
    poly_add(&poly, associated, associated_bytes);
    poly_add(&poly, text, text_bytes);
    poly_add(&poly, lengths, sizeof lengths);
    poly_finish(&poly, key + BLOCK_BYTES, tag);
}

bool aead_tags_match(const uint8_t *first, const uint8_t *second)
{
    volatile uint8_t difference = 0;
    for (size_t i = 0; i < AEAD_TAG_BYTES; i++)
        difference |= first[i] ^ second[i];
    return difference == 0;
}
