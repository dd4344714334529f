/* As much of CoAP's message format (RFC 7252) as a client needs. */
#ifndef RUNTIME_CLIENT_DATAGRAM_H
#define RUNTIME_CLIENT_DATAGRAM_H

#include "formats/wire/message.h"

enum { DATAGRAM_CONFIRMABLE, DATAGRAM_NON_CONFIRMABLE, DATAGRAM_ACKNOWLEDGEMENT, DATAGRAM_RESET };

enum {
    DATAGRAM_CHANGED = 2 << 5 | 4,
    DATAGRAM_UNAUTHORIZED = 4 << 5 | 1,
    DATAGRAM_FORBIDDEN = 4 << 5 | 3,
    DATAGRAM_NOT_FOUND = 4 << 5 | 4,
    DATAGRAM_NOT_ACCEPTABLE = 4 << 5 | 6
};

enum {
    DATAGRAM_EMPTY_BYTES = 4,
    DATAGRAM_MAX_HEAD_BYTES = 13 + MESSAGE_COOKIE_BYTES, /* of a request */
    DATAGRAM_MAX_BYTES = 1088                            /* of a reply, with a proxy's options */
};

typedef struct {
    uint8_t type, code;
    uint16_t id;
    uint32_t token;
    const uint8_t *cookie; /* an Echo option of the server's size, or NULL */
    uint32_t payload_at, payload_bytes;
} datagram_t;

/* Writes all that comes before a request's payload, and returns its size. The token's low half is
 * the message's id. `cookie` may be NULL. */
uint32_t datagram_start_request(uint8_t *out, uint32_t token, const uint8_t *cookie);

/* An acknowledgement or a reset. */
void datagram_make_empty(uint8_t out[DATAGRAM_EMPTY_BYTES], uint8_t type, uint16_t id);

typedef enum {
    DATAGRAM_NOT_COAP,
    DATAGRAM_UNUSABLE, /* malformed, a request, or with a critical option or another size of token
                        */
    DATAGRAM_EMPTY,
    DATAGRAM_RESPONSE
} datagram_kind_t;

/* Takes any bytes. Sets the type, code and id of any CoAP, and the rest of a response. */
datagram_kind_t datagram_parse(const uint8_t *data, uint32_t size_bytes, datagram_t *datagram);

#endif
