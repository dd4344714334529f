/* What a thin client and the code server say to each other, inside CoAP. Freestanding.
 * docs/formats.md has the bytes and the reasons. */
#ifndef FORMATS_WIRE_MESSAGE_H
#define FORMATS_WIRE_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>

#include "formats/plan/plan_layout.h"

#define MESSAGE_PATH "m"

enum {
    MESSAGE_VERSION = 1,
    MESSAGE_PORT = 5683,
    MESSAGE_IMAGE_BYTES = 8, /* of the image's hash, that name it */
    MESSAGE_RUN_BYTES = 12,
    MESSAGE_REQUEST_BYTES = 44,
    MESSAGE_QUESTION_BYTES = 26, /* the start of a request, which is the same in any run */
    MESSAGE_HEAD_BYTES = 9,
    MESSAGE_DATA_BYTES = 1024, /* the most of a unit and its blueprint in one reply */
    MESSAGE_LAYOUT_BYTES = 4 * (4 + PLAN_REGIONS + PLAN_PARAMETERS),
    MESSAGE_COOKIE_BYTES = 8
};

/* With a key a request ends in a tag, and a reply in a tag and a salt. Without, a reply ends in a
 * check. */
enum { MESSAGE_KEY_BYTES = 32, MESSAGE_NONCE_BYTES = 24, MESSAGE_TAG_BYTES = 16 };
enum { MESSAGE_SALT_BYTES = 8, MESSAGE_CHECK_BYTES = 4 };
enum { MESSAGE_SALT_MARK = 0x80 }; /* in a salt's first byte, so no reply has a request's nonce */
enum {
    MESSAGE_MAX_REPLY_BYTES =
        MESSAGE_HEAD_BYTES + MESSAGE_DATA_BYTES + MESSAGE_TAG_BYTES + MESSAGE_SALT_BYTES
};

typedef enum {
    MESSAGE_LAYOUT,  /* argument: the bytes that the client has for its policy's table */
    MESSAGE_UNIT,    /* a unit's number */
    MESSAGE_ADDRESS, /* an address, whose unit is wanted */
    MESSAGE_ORIGIN,  /* a token, whose address is wanted */
    MESSAGE_KIND_COUNT
} message_kind_t;

typedef struct {
    uint8_t kind, policy;
    bool is_sealed;
    uint16_t offset; /* in the unit's stored bytes */
    uint16_t misses; /* so far in this run; it wraps around */
    uint32_t argument, buffer_bytes;
    uint32_t stamp;   /* of the plan whose layout the client has */
    uint32_t counter; /* of the run's requests */
    uint8_t image[MESSAGE_IMAGE_BYTES], run[MESSAGE_RUN_BYTES];
} message_request_t;

/* What a tag or a check covers besides the reply. */
typedef struct {
    uint8_t image_hash[32], request[MESSAGE_REQUEST_BYTES];
} message_context_t;

#define MESSAGE_NOT_PAGED UINT32_MAX

typedef struct {
    uint32_t value; /* a token, an address, or with a layout a stamp of the plan */
    uint16_t stored_bytes, code_bytes;
    uint8_t blueprint;
    const uint8_t *data;
    uint32_t data_bytes;
} message_reply_t;

void message_encode_request(const message_request_t *request, uint8_t out[MESSAGE_REQUEST_BYTES]);
void message_encode_head(const message_reply_t *reply, uint8_t out[MESSAGE_HEAD_BYTES]);
void message_encode_layout(const plan_layout_t *layout, uint8_t out[MESSAGE_LAYOUT_BYTES]);

/* Each takes any bytes, and returns whether they are well formed. A request comes with its tag, a
 * reply without what ends it. */
bool message_parse_request(const uint8_t *data, size_t size_bytes, message_request_t *request);
bool message_parse_reply(const uint8_t *data, size_t size_bytes, message_reply_t *reply);
bool message_parse_layout(const uint8_t *data, size_t size_bytes, plan_layout_t *layout);

/* The nonce of the request itself if `salt` is NULL, else of a reply to it. */
void message_nonce(const message_context_t *context, const uint8_t *salt,
                   uint8_t nonce[MESSAGE_NONCE_BYTES]);

/* What ends a reply that has no key. */
uint32_t message_check(const message_context_t *context, const uint8_t *data, size_t size_bytes);

#endif
