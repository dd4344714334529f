/* The messages' one encoder and parser, which thin clients carry too. */
#include "formats/wire/message.h"

#include "formats/base/le.h"
#include "formats/image/image_layout.h"

enum {
    AT_VERSION = 0,
    AT_KIND = 1,
    AT_POLICY = 2,
    AT_SEALED = 3,
    AT_ARGUMENT = 4,
    AT_BUFFER = 8,
    AT_STAMP = 12,
    AT_IMAGE = 16,
    AT_OFFSET = 24,
    AT_MISSES = MESSAGE_QUESTION_BYTES,
    AT_RUN = 28,
    AT_COUNTER = 40
};

enum { AT_VALUE = 0, AT_STORED = 4, AT_CODE = 6, AT_BLUEPRINT = 8 };

_Static_assert(sizeof(plan_layout_t) == MESSAGE_LAYOUT_BYTES, "a layout is sent word for word");

static void copy(uint8_t *to, const uint8_t *from, size_t size_bytes)
{
    while (size_bytes-- > 0)
        *to++ = *from++;
}

void message_encode_request(const message_request_t *request, uint8_t out[MESSAGE_REQUEST_BYTES])
{
    out[AT_VERSION] = MESSAGE_VERSION;
    out[AT_KIND] = request->kind;
    out[AT_POLICY] = request->policy;
    out[AT_SEALED] = request->is_sealed;
    le_put32(out + AT_ARGUMENT, request->argument);
    le_put32(out + AT_BUFFER, request->buffer_bytes);
    le_put32(out + AT_STAMP, request->stamp);
    le_put(out + AT_OFFSET, request->offset, 2);
    le_put(out + AT_MISSES, request->misses, 2);
    copy(out + AT_IMAGE, request->image, MESSAGE_IMAGE_BYTES);
    copy(out + AT_RUN, request->run, MESSAGE_RUN_BYTES);
    le_put32(out + AT_COUNTER, request->counter);
}

bool message_parse_request(const uint8_t *data, size_t size_bytes, message_request_t *request)
{
    if (size_bytes < MESSAGE_REQUEST_BYTES || data[AT_VERSION] != MESSAGE_VERSION ||
        data[AT_KIND] >= MESSAGE_KIND_COUNT || data[AT_SEALED] > 1 ||
        size_bytes - MESSAGE_REQUEST_BYTES != (data[AT_SEALED] ? MESSAGE_TAG_BYTES : 0))
        return false;
    request->kind = data[AT_KIND];
    request->policy = data[AT_POLICY];
    request->is_sealed = data[AT_SEALED];
    request->argument = le_get32(data + AT_ARGUMENT);
    request->buffer_bytes = le_get32(data + AT_BUFFER);
    request->stamp = le_get32(data + AT_STAMP);
    request->offset = le_get16(data + AT_OFFSET);
    request->misses = le_get16(data + AT_MISSES);
    copy(request->image, data + AT_IMAGE, MESSAGE_IMAGE_BYTES);
    copy(request->run, data + AT_RUN, MESSAGE_RUN_BYTES);
    request->counter = le_get32(data + AT_COUNTER);
    return request->offset == 0 || request->kind == MESSAGE_UNIT;
}

void message_encode_head(const message_reply_t *reply, uint8_t out[MESSAGE_HEAD_BYTES])
{
    le_put32(out + AT_VALUE, reply->value);
    le_put(out + AT_STORED, reply->stored_bytes, 2);
    le_put(out + AT_CODE, reply->code_bytes, 2);
    out[AT_BLUEPRINT] = reply->blueprint;
}

bool message_parse_reply(const uint8_t *data, size_t size_bytes, message_reply_t *reply)
{
    if (size_bytes < MESSAGE_HEAD_BYTES || size_bytes - MESSAGE_HEAD_BYTES > MESSAGE_DATA_BYTES)
        return false;
    reply->value = le_get32(data + AT_VALUE);
    reply->stored_bytes = le_get16(data + AT_STORED);
    reply->code_bytes = le_get16(data + AT_CODE);
    reply->blueprint = data[AT_BLUEPRINT];
    reply->data = data + MESSAGE_HEAD_BYTES;
    reply->data_bytes = (uint32_t)(size_bytes - MESSAGE_HEAD_BYTES);
    return reply->blueprint <= BLUEPRINT_ALL_BITS;
}

void message_encode_layout(const plan_layout_t *layout, uint8_t out[MESSAGE_LAYOUT_BYTES])
{
    for (size_t at = 0; at < MESSAGE_LAYOUT_BYTES; at += 4)
        le_put32(out + at, *(const uint32_t *)((const uint8_t *)layout + at));
}

bool message_parse_layout(const uint8_t *data, size_t size_bytes, plan_layout_t *layout)
{
    if (size_bytes != MESSAGE_LAYOUT_BYTES)
        return false;
    for (size_t at = 0; at < MESSAGE_LAYOUT_BYTES; at += 4)
        *(uint32_t *)((uint8_t *)layout + at) = le_get32(data + at);
    uint32_t left_bytes = layout->buffer_bytes;
    for (size_t region = 0; region < PLAN_REGIONS; region++) {
        if (layout->region_bytes[region] > left_bytes)
            return false;
        left_bytes -= layout->region_bytes[region];
    }
    return left_bytes == 0 && layout->lease_bytes <= PLAN_MAX_LEASE_BYTES;
}

void message_nonce(const message_context_t *context, const uint8_t *salt,
                   uint8_t nonce[MESSAGE_NONCE_BYTES])
{
    enum { AT_SALT = MESSAGE_REQUEST_BYTES - AT_RUN };
    copy(nonce, context->request + AT_RUN, AT_SALT);
    for (size_t i = 0; i < MESSAGE_SALT_BYTES; i++)
        nonce[AT_SALT + i] = salt ? salt[i] : 0;
}

uint32_t message_check(const message_context_t *context, const uint8_t *data, size_t size_bytes)
{
    uint32_t check = image_check_start(0);
    for (size_t i = 0; i < sizeof *context; i++)
        check = image_check_byte(check, ((const uint8_t *)context)[i]);
    for (size_t i = 0; i < size_bytes; i++)
        check = image_check_byte(check, data[i]);
    return check;
}
