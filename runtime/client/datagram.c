#include "runtime/client/datagram.h"

#include "formats/base/le.h"

enum { VERSION = 1, POST = 2, TOKEN_BYTES = 4, PAYLOAD_MARK = 0xff };
enum { RESPONSE_CLASSES = 1 << 2 | 1 << 4 | 1 << 5 };
enum { OPTION_PATH = 11, OPTION_ECHO = 252 };

/* These values of an option's four-bit fields say that one or two more bytes follow. */
enum { ONE_MORE = 13, TWO_MORE = 14, TWO_MORE_BIAS = 269 };

static void put_header(uint8_t *out, uint32_t type, uint32_t token_bytes, uint8_t code, uint32_t id)
{
    out[0] = (uint8_t)(VERSION << 6 | type << 4 | token_bytes);
    out[1] = code;
    out[2] = (uint8_t)(id >> 8);
    out[3] = (uint8_t)id;
}

uint32_t datagram_start_request(uint8_t *out, uint32_t token, const uint8_t *cookie)
{
    put_header(out, DATAGRAM_CONFIRMABLE, TOKEN_BYTES, POST, token);
    le_put32(out + DATAGRAM_EMPTY_BYTES, token);
    uint32_t at = DATAGRAM_EMPTY_BYTES + TOKEN_BYTES;
    out[at++] = OPTION_PATH << 4 | 1;
    out[at++] = (uint8_t)MESSAGE_PATH[0];
    if (cookie) {
        out[at++] = ONE_MORE << 4 | MESSAGE_COOKIE_BYTES;
        out[at++] = OPTION_ECHO - OPTION_PATH - ONE_MORE;
        for (uint32_t i = 0; i < MESSAGE_COOKIE_BYTES; i++)
            out[at++] = cookie[i];
    }
    out[at++] = PAYLOAD_MARK;
    return at;
}

void datagram_make_empty(uint8_t out[DATAGRAM_EMPTY_BYTES], uint8_t type, uint16_t id)
{
    put_header(out, type, 0, 0, id);
}

/* Completes a four-bit field from the bytes at `*at`. */
static bool extend(const uint8_t *data, uint32_t size_bytes, uint32_t *at, uint32_t *field)
{
    if (*field < ONE_MORE)
        return true;
    const uint32_t more_bytes = *field - ONE_MORE + 1;
    if (*field > TWO_MORE || size_bytes - *at < more_bytes)
        return false;
    *field = *field == ONE_MORE ? data[*at] + (uint32_t)ONE_MORE
                                : (uint32_t)(data[*at] << 8 | data[*at + 1]) + TWO_MORE_BIAS;
    *at += more_bytes;
    return true;
}

static bool parse_response(const uint8_t *data, uint32_t size_bytes, datagram_t *datagram)
{
    uint32_t at = DATAGRAM_EMPTY_BYTES + TOKEN_BYTES;
    if ((data[0] & 15) != TOKEN_BYTES || at > size_bytes || datagram->type == DATAGRAM_RESET ||
        !(RESPONSE_CLASSES >> (datagram->code >> 5) & 1))
        return false;
    datagram->token = le_get32(data + DATAGRAM_EMPTY_BYTES);
    datagram->cookie = NULL;
    for (uint32_t option = 0; at < size_bytes && data[at] != PAYLOAD_MARK;) {
        uint32_t step = data[at] >> 4;
        uint32_t length = data[at++] & 15;
        if (!extend(data, size_bytes, &at, &step) || !extend(data, size_bytes, &at, &length) ||
            length > size_bytes - at || (option += step) & 1)
            return false;
        if (option == OPTION_ECHO && length == MESSAGE_COOKIE_BYTES)
            datagram->cookie = data + at;
        at += length;
    }
    datagram->payload_at = at < size_bytes ? at + 1 : at;
    datagram->payload_bytes = size_bytes - datagram->payload_at;
    return at + 1 != size_bytes;
}

datagram_kind_t datagram_parse(const uint8_t *data, uint32_t size_bytes, datagram_t *datagram)
{
    if (size_bytes < DATAGRAM_EMPTY_BYTES || data[0] >> 6 != VERSION)
        return DATAGRAM_NOT_COAP;
    datagram->type = data[0] >> 4 & 3;
    datagram->code = data[1];
    datagram->id = (uint16_t)(data[2] << 8 | data[3]);
    if (size_bytes == DATAGRAM_EMPTY_BYTES && !(data[0] & 15) && !datagram->code)
        return DATAGRAM_EMPTY;
    return parse_response(data, size_bytes, datagram) ? DATAGRAM_RESPONSE : DATAGRAM_UNUSABLE;
}
