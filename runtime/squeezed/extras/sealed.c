/* A store whose units are encrypted, each with a tag. A unit is read once, to the stack, where
 * neither the store nor another task can change it between the test of its tag and its use. */
#include "formats/base/le.h"
#include "runtime/client/aead.h"
#include "runtime/squeezed/extras/extras.h"

_Static_assert((int)STORE_TAG_BYTES == AEAD_TAG_BYTES && (int)STORE_KEY_BYTES == AEAD_KEY_BYTES,
               "the store is made for this cipher");

extern const uint8_t extras_key[STORE_KEY_BYTES];

static bool open_unit(uint32_t unit, uint8_t *text, uint32_t text_bytes)
{
    uint8_t tag[STORE_TAG_BYTES];
    uint32_t nonce[STORE_NONCE_BYTES / sizeof(uint32_t)];
    aead_t aead;
    le_put32((uint8_t *)nonce, unit);
    nonce[1] = nonce[2] = 0;
    aead_start(&aead, extras_key, (const uint8_t *)nonce);
    aead_tag(&aead, NULL, 0, text, text_bytes, tag);
    if (!aead_tags_match(tag, text + text_bytes))
        return false;
    aead_decrypt(&aead, text, text_bytes);
    return true;
}

__attribute__((noinline)) static load_result_t load_sealed(load_t *load, fetcher_t *fetch)
{
    uint32_t stored[STORE_MAX_SEALED_BYTES / sizeof(uint32_t)];
    const uint32_t unit = squeezed_unit_of(load->key);
    const uint32_t text_bytes = load->size_bytes - sizeof *stored;
    if (!fetch(load->address + unit * STORE_TAG_BYTES, stored, text_bytes + STORE_TAG_BYTES))
        return LOAD_READ_FAILED;
    if (!open_unit(unit, (uint8_t *)stored, text_bytes))
        return LOAD_DAMAGED;
    const uint32_t mask = port_mask();
    squeezed_state.bytes_loaded += STORE_TAG_BYTES;
    port_unmask(mask);
    squeezed_reserve(load);
    return squeezed_install(load, stored + 1, *stored);
}

/* The plain loader is not called, and so is not linked. */
#define LOAD_SEALED(load, loader, fetch) load_sealed(load, fetch)
WRAP_LOADERS(LOAD_SEALED)
