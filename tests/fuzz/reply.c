/* The thin client, from CoAP's bytes to a unit in the buffer, over a link that is the input: a byte
 * of options, then datagrams that each start with a 2-byte length. The link gives each the right
 * id and token, and its payload the right check, or with a key libsodium's encryption and tag. */
#include <sodium.h>
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/bare_link.h"

enum { HAS_KEY = 1, IS_ALIGNED = 2, AT_NAME = 2, NAME_BYTES = 6, BUFFER_BYTES = 4096 };
enum { SEALED_BYTES = MESSAGE_TAG_BYTES + MESSAGE_SALT_BYTES };

static client_t thin;
static const uint8_t *input, *input_end;
static uint8_t name[NAME_BYTES];       /* the id and token of the last request */
static uint32_t size_at[BUFFER_BYTES]; /* of the unit that starts there */
static uint32_t loading_bytes;

client_t *link_client(fragrt_t *rt)
{
    (void)rt;
    return &thin;
}

void link_random(uint8_t *bytes, uint32_t size_bytes)
{
    memset(bytes, 1, size_bytes);
}

void link_send(const uint8_t *data, uint32_t size_bytes)
{
    if (size_bytes >= AT_NAME + NAME_BYTES)
        memcpy(name, data + AT_NAME, NAME_BYTES);
}

/* Returns how many bytes it added. */
static uint32_t seal(uint8_t *text, uint32_t text_bytes)
{
    uint8_t *end = text + text_bytes;
    if (!thin.setup->has_key) {
        le_put32(end, message_check(&thin.context, text, text_bytes));
        return MESSAGE_CHECK_BYTES;
    }
    uint8_t nonce[MESSAGE_NONCE_BYTES];
    memset(end + MESSAGE_TAG_BYTES, MESSAGE_SALT_MARK, MESSAGE_SALT_BYTES);
    message_nonce(&thin.context, end + MESSAGE_TAG_BYTES, nonce);
    crypto_aead_xchacha20poly1305_ietf_encrypt_detached(
        text, end, NULL, text, text_bytes, (const uint8_t *)&thin.context, sizeof thin.context,
        NULL, nonce, thin.setup->key);
    return SEALED_BYTES;
}

/* The datagram is first parsed in a block of its own size, so that a step outside it is seen. */
uint32_t link_receive(uint8_t *data, uint32_t room_bytes, uint32_t *wait_ms)
{
    if (input_end - input < 2)
        fail("no more datagrams");
    uint32_t size_bytes = MIN(MIN(le_get16(input), room_bytes), (uint32_t)(input_end - input - 2));
    uint8_t *exact = COPY(input + 2, size_bytes);
    input += 2 + size_bytes;
    if (size_bytes >= AT_NAME + NAME_BYTES)
        memcpy(exact + AT_NAME, name, NAME_BYTES);
    datagram_t datagram;
    const bool has_payload =
        datagram_parse(exact, size_bytes, &datagram) == DATAGRAM_RESPONSE && datagram.payload_bytes;
    memcpy(data, exact, size_bytes);
    free(exact);
    if (has_payload && room_bytes - size_bytes >= SEALED_BYTES)
        size_bytes += seal(data + datagram.payload_at, datagram.payload_bytes);
    if (size_bytes == 0)
        *wait_ms = 0;
    return size_bytes;
}

void link_fail(client_error_t error)
{
    fail("the link failed with %d", error);
}

void fragrt_port_fail(fragrt_error_t error)
{
    fail("the runtime stopped with %d", error);
}

void fragrt_port_relocate(fragrt_t *rt, const uint8_t *code, uint8_t *place)
{
    (void)rt;
    assert(place > code && place + sizeof(uint32_t) <= code + loading_bytes);
}

uint8_t *fragrt_index_unit(fragrt_t *rt, uint32_t unit)
{
    (void)rt, (void)unit;
    return NULL;
}

static uint32_t evict(void *context, uint32_t at)
{
    (void)context;
    assert(at < BUFFER_BYTES && size_at[at] > 0);
    const uint32_t size_bytes = size_at[at];
    size_at[at] = 0;
    return size_bytes;
}

static void load(fragrt_t *rt, uint32_t number)
{
    fragrt_unit_t unit = {.number = number};
    fragrt_store_describe(rt, &unit);
    const uint32_t at = fragrt_policy_place(&rt->policy, unit.code_bytes, unit.blueprint);
    assert((uint64_t)at + unit.code_bytes <= BUFFER_BYTES);
    size_at[at] = loading_bytes = unit.code_bytes;
    uint8_t *code = NEW(uint8_t, unit.code_bytes);
    if (!fragrt_store_copy(rt, &unit, code))
        fragrt_port_fail(FRAGRT_ERROR_DAMAGED);
    free(code);
}

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    if (size_bytes == 0 || sodium_init() < 0)
        fail("no options");
    const client_setup_t setup = {.has_key = data[0] & HAS_KEY,
                                  .odd_bytes = data[0] & IS_ALIGNED ? 3 : 0,
                                  .buffer_bytes = BUFFER_BYTES,
                                  .patience_ms = 5000};
    thin = (client_t){.setup = &setup};
    memset(size_at, 0, sizeof size_at);
    input = data + 1;
    input_end = data + size_bytes;
    fragrt_t rt = {.shape = {.unit_count = 100, .offset_bits = 12}, .policy = {.evict = evict}};
    for (uint32_t address = 0; input < input_end; address++) {
        uint32_t place = 0;
        if (!fragrt_store_locate(&rt, address, &place))
            continue;
        load(&rt, place >> rt.shape.offset_bits);
        client_origin(&rt, place);
    }
    thin.setup = NULL;
}
