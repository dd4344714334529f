/* The client's AEAD against the vectors of RFC 8439, and against libsodium. */
#include <sodium.h>

#include "runtime/client/aead.h"
#include "tests/unit/checks.h"

static bytes_t from_hex(const char *hex)
{
    bytes_t bytes = {0};
    RESERVE(bytes, strlen(hex) + 1);
    CHECK(sodium_hex2bin(bytes.items, bytes.capacity, hex, strlen(hex), NULL, &bytes.count, NULL) ==
          0);
    return bytes;
}

static bool is_hex_of(const uint8_t *data, const char *hex)
{
    const bytes_t expected = from_hex(hex);
    const bool same = memcmp(data, expected.items, expected.count) == 0;
    free(expected.items);
    return same;
}

/* Section 2.8.2. The cipher is its own inverse. */
static void the_rfcs_example_seals_as_printed(void)
{
    uint8_t text[] = "Ladies and Gentlemen of the class of '99: If I could offer you only one tip "
                     "for the future, sunscreen would be it.";
    uint8_t key[AEAD_KEY_BYTES];
    for (size_t i = 0; i < sizeof key; i++)
        key[i] = (uint8_t)(0x80 + i);
    const uint8_t associated[] = {0x50, 0x51, 0x52, 0x53, 0xc0, 0xc1,
                                  0xc2, 0xc3, 0xc4, 0xc5, 0xc6, 0xc7};
    aead_t aead;
    uint8_t tag[AEAD_TAG_BYTES];
    aead_start(&aead, key, (const uint8_t *)"\7\0\0\0@ABCDEFG");
    aead_decrypt(&aead, text, sizeof text - 1);
    aead_tag(&aead, associated, sizeof associated, text, sizeof text - 1, tag);
    CHECK(is_hex_of(text, "d31a8d34648e60db7b86afbc53ef7ec2a4aded51296e08fea9e2b5a736ee62d6"));
    CHECK(is_hex_of(tag, "1ae10b594f09e26a7e902ecbd0600691"));
}

static void check_poly1305(uint8_t r, const char *text_hex, const char *tag_hex)
{
    const bytes_t text = from_hex(text_hex);
    uint8_t tag[AEAD_TAG_BYTES];
    aead_poly1305((const uint8_t[AEAD_KEY_BYTES]){r}, text.items, (uint32_t)text.count, tag);
    CHECK(is_hex_of(tag, tag_hex));
    free(text.items);
}

/* Appendix A.3, vectors 5, 7, 8 and 9. */
static void sums_next_to_the_prime_are_reduced(void)
{
    check_poly1305(2, "ffffffffffffffffffffffffffffffff", "03000000000000000000000000000000");
    check_poly1305(1,
                   "fffffffffffffffffffffffffffffffff0ffffffffffffffffffffffffffffff"
                   "11000000000000000000000000000000",
                   "05000000000000000000000000000000");
    check_poly1305(1,
                   "fffffffffffffffffffffffffffffffffbfefefefefefefefefefefefefefefe"
                   "01010101010101010101010101010101",
                   "00000000000000000000000000000000");
    check_poly1305(2, "fdffffffffffffffffffffffffffffff", "faffffffffffffffffffffffffffffff");
}

/* Every other filling is mostly ones, which makes the longest carries. */
static void fill(uint64_t *seed, uint8_t *bytes, size_t size_bytes)
{
    const bool mostly_ones = random_below(seed, 2);
    for (size_t i = 0; i < size_bytes; i++)
        bytes[i] = (uint8_t)(mostly_ones && random_below(seed, 16) ? 255 : random_below(seed, 256));
}

static void every_length_agrees_with_libsodium(void)
{
    uint64_t seed = 1;
    for (uint32_t size_bytes = 0; size_bytes <= 1100; size_bytes++) {
        struct {
            uint8_t key[32], nonce[24], associated[80], plain[1100];
        } in;
        fill(&seed, (uint8_t *)&in, sizeof in);
        uint8_t text[sizeof in.plain];
        uint8_t theirs[AEAD_TAG_BYTES];
        uint8_t ours[AEAD_TAG_BYTES];
        crypto_aead_xchacha20poly1305_ietf_encrypt_detached(
            text, theirs, NULL, in.plain, size_bytes, in.associated, size_bytes % 81, NULL,
            in.nonce, in.key);
        aead_t aead;
        aead_start_extended(&aead, in.key, in.nonce);
        aead_tag(&aead, in.associated, size_bytes % 81, text, size_bytes, ours);
        aead_decrypt(&aead, text, size_bytes);
        CHECK(memcmp(ours, theirs, sizeof ours) == 0 && memcmp(text, in.plain, size_bytes) == 0);
        crypto_onetimeauth_poly1305(theirs, in.plain, size_bytes & ~15U, in.key);
        aead_poly1305(in.key, in.plain, size_bytes & ~15U, ours);
        CHECK(memcmp(ours, theirs, sizeof ours) == 0);
    }
}

int main(void)
{
    CHECK(sodium_init() >= 0);
    the_rfcs_example_seals_as_printed();
    sums_next_to_the_prime_are_reduced();
    every_length_agrees_with_libsodium();
    return 0;
}
