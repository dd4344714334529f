/* XChaCha20-Poly1305, as much of it as a client needs: it never encrypts. */
#ifndef RUNTIME_CLIENT_AEAD_H
#define RUNTIME_CLIENT_AEAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { AEAD_KEY_BYTES = 32, AEAD_TAG_BYTES = 16 };

/* The cipher for one nonce. */
typedef struct {
    uint32_t words[16];
} aead_t;

/* With the 12-byte nonce of RFC 8439, and with the extended one of 24 bytes. */
void aead_start(aead_t *aead, const uint8_t *key, const uint8_t *nonce);
void aead_start_extended(aead_t *aead, const uint8_t *key, const uint8_t *nonce);

/* `text` is the ciphertext. */
void aead_tag(aead_t *aead, const uint8_t *associated, uint32_t associated_bytes,
              const uint8_t *text, uint32_t text_bytes, uint8_t tag[AEAD_TAG_BYTES]);

/* Takes the same time wherever they differ. */
bool aead_tags_match(const uint8_t *first, const uint8_t *second);

void aead_decrypt(aead_t *aead, uint8_t *text, uint32_t text_bytes);

/* Poly1305 of whole 16-byte blocks, for the tests. */
void aead_poly1305(const uint8_t *key, const uint8_t *text, uint32_t text_bytes,
                   uint8_t tag[AEAD_TAG_BYTES]);

#endif
