/* The store of a squeezed firmware, as fragpack writes it and the runtime reads it: this header,
 * and then the units. docs/formats.md has the bytes, and fragrt.h reads them too. Freestanding. */
#ifndef FORMATS_IMAGE_STORE_LAYOUT_H
#define FORMATS_IMAGE_STORE_LAYOUT_H

#include <stdint.h>

#define STORE_MAGIC "FRAGSTOR"

enum { STORE_VERSION = 1, STORE_ID_BYTES = 12 };

/* What the internal image holds too, so that each can be told to belong to the other. */
typedef struct {
    uint8_t magic[8];
    uint32_t version;
    uint8_t id[STORE_ID_BYTES];
} store_name_t;

typedef struct {
    store_name_t name;
    uint32_t size_bytes, crc; /* of all that follows */
} store_header_t;

_Static_assert(sizeof(store_header_t) == 32, "it has no padding, and fills a cache line");

/* An encrypted unit is followed by its tag, and the two fit the second size. Its nonce is its
 * number and then zeros, as each store has a key of its own. */
enum { STORE_TAG_BYTES = 16, STORE_MAX_SEALED_BYTES = 256 };
enum { STORE_KEY_BYTES = 32, STORE_NONCE_BYTES = 12 };

/* The self-test times reads of this much from the start of the store, if it has so much. */
enum { STORE_TIMED_BYTES = 128 };

#endif
