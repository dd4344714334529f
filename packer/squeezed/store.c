/* A store's name and its key both come from a hash of the image and of every unit as linked, keyed
 * with the user's key if there is one. So two stores that differ in any bit have different keys,
 * and a unit's number can be its nonce; packing again gives the same bytes; and no device holds the
 * user's key. */
#include <sodium.h>
#include <string.h>

#include "common/fail.h"
#include "common/network.h"
#include "common/output.h"
#include "formats/base/crc32.h"
#include "formats/base/le.h"
#include "packer/squeezed/steps.h"

static void name_store(squeezed_t *squeezed)
{
    static const uint8_t purpose[] = "plancc store 1";
    const char *key_path = squeezed->job->key_path;
    uint8_t key[STORE_KEY_BYTES];
    uint8_t digest[STORE_KEY_BYTES + STORE_ID_BYTES];
    crypto_generichash_state state;
    if (sodium_init() < 0)
        fail("libsodium cannot start; check that the system gives random numbers");
    if (key_path) {
        network_read_key(key_path, key, sizeof key);
        output_holds(key_path);
    }
    crypto_generichash_init(&state, key_path ? key : NULL, key_path ? sizeof key : 0,
                            sizeof digest);
    crypto_generichash_update(&state, purpose, sizeof purpose);
    crypto_generichash_update(&state, squeezed->image->hash, SHA256_BYTES);
    crypto_generichash_update(&state, squeezed->store.items, squeezed->store.count);
    crypto_generichash_final(&state, digest, sizeof digest);
    squeezed->store_name.version = STORE_VERSION;
    memcpy(squeezed->store_name.magic, STORE_MAGIC, sizeof squeezed->store_name.magic);
    memcpy(squeezed->store_name.id, digest + STORE_KEY_BYTES, STORE_ID_BYTES);
    memcpy(squeezed->store_key, digest, STORE_KEY_BYTES);
}

static void append_sealed(const squeezed_t *squeezed, bytes_t *out)
{
    const uint8_t *plain = squeezed->store.items;
    for (uint32_t unit = 0; unit < squeezed->image->units.count; unit++) {
        const uint32_t size_bytes = image_loaded_bytes(squeezed->image, unit);
        uint8_t nonce[STORE_NONCE_BYTES] = {0};
        squeezed_require(squeezed, size_bytes + STORE_TAG_BYTES <= STORE_MAX_SEALED_BYTES);
        const size_t at = bytes_append(out, NULL, size_bytes + STORE_TAG_BYTES);
        le_put32(nonce, unit);
        crypto_aead_chacha20poly1305_ietf_encrypt(out->items + at, NULL, plain, size_bytes, NULL, 0,
                                                  NULL, nonce, squeezed->store_key);
        plain += size_bytes;
    }
}

void squeezed_finish_store(squeezed_t *squeezed)
{
    bytes_t file = {0};
    name_store(squeezed);
    store_header_t header = {.name = squeezed->store_name};
    bytes_append(&file, NULL, sizeof header);
    if (squeezed->job->key_path)
        append_sealed(squeezed, &file);
    else
        bytes_append(&file, squeezed->store.items, squeezed->store.count);
    header.size_bytes = (uint32_t)(file.count - sizeof header);
    header.crc = crc32_update(0, file.items + sizeof header, header.size_bytes);
    memcpy(file.items, &header, sizeof header);
    free(squeezed->store.items);
    squeezed->store = file;
}
