/* What the packer tells a thin client, on any target. */
#ifndef RUNTIME_CLIENT_SETUP_H
#define RUNTIME_CLIENT_SETUP_H

#include "formats/wire/message.h"

/* Addresses in the text that are not paged. */
typedef struct {
    uint32_t start, end;
} client_range_t;

typedef struct {
    uint8_t image_hash[32], key[MESSAGE_KEY_BYTES];
    uint32_t has_key;
    uint32_t buffer_bytes, table_bytes, policy; /* what a plan must suit */
    uint32_t odd_bytes;   /* the low bits that no unit's size has, and no region's may have */
    uint32_t patience_ms; /* for one request */
    uint32_t range_count; /* they follow this structure, rising */
} client_setup_t;

#endif
