/* As much of CoAP's message format (RFC 7252) as a client needs. */
#ifndef RUNTIME_CLIENT_DATAGRAM_H
#define RUNTIME_CLIENT_DATAGRAM_H

#include "formats/message.h"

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
    bool has_token; /* of 4 bytes, as ours are */
    uint32_t token;
    const uint8_t *cookie; /* an Echo option of the server's size, or NULL */
    uint32_t payload_at, payload_bytes;
} datagram_t;

/* Writes all that comes before a request's payload, and returns its size. The token's low half is
 * the message's id. `cookie` may be NULL. */
uint32_t datagram_start_request(uint8_t *out, uint32_t token, const uint8_t *cookie);

void datagram_acknowledge(uint8_t out[DATAGRAM_EMPTY_BYTES], uint16_t id);

/* Takes any bytes. Returns false if they are malformed or have a critical option. */
bool datagram_parse(const uint8_t *data, uint32_t size_bytes, datagram_t *datagram);

#endif
