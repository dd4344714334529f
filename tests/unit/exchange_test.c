/* The real client against the real service, over a link that this file plays, in simulated time. */
#include <setjmp.h>
#include <sodium.h>

#include "server/service.h"
#include "tests/unit/bare_link.h"
#include "tests/unit/checks.h"

enum { HEAD_BYTES = 8, UNIT_BYTES = 40, PATIENCE_MS = 10 };

static image_unit_t units[] = {
    {.stored_bytes = UNIT_BYTES, .code_bytes = UNIT_BYTES},
    {.start = UNIT_BYTES, .stored_bytes = UNIT_BYTES, .code_bytes = UNIT_BYTES}};
static uint8_t payload[2 * UNIT_BYTES];
static uint8_t blueprints[2];
static plan_t plan = {{.buffer_bytes = 256, .region_bytes = {256}}, blueprints};
static catalog_entry_t entry = {
    .file = {.plans = {&plan, 1, 1}},
    .image = {.shape = {2, 2, 8, 2, 8}, .units = {units, 2, 2}, .payload = {payload, 80, 80}}};
static service_t service = {.catalog = {.folder = "", .entries = {&entry, 1, 1}}};
static client_setup_t setup = {.buffer_bytes = 256, .patience_ms = PATIENCE_MS};
static client_t device;

/* What the link does to each reply. */
static struct {
    size_t flipped_bit, kept_bytes; /* 0 for no change; the first bit is 1 */
    const service_reply_t *substitute;
} fault;
static service_reply_t genuine;
static service_status_t status;
static bytes_t inbox;
static uint32_t flipped_request_bit;
static jmp_buf gave_up;
static const uint8_t *serial; /* in place of random bytes */
static uint16_t last_id;

void link_random(uint8_t *bytes, uint32_t size_bytes)
{
    if (serial)
        memcpy(bytes, serial, size_bytes);
    else
        randombytes_buf(bytes, size_bytes);
}

static void flip(uint8_t *bytes, size_t bit)
{
    if (bit > 0)
        bytes[(bit - 1) / 8] ^= (uint8_t)(1 << (bit - 1) % 8);
}

void link_send(const uint8_t *data, uint32_t size_bytes)
{
    uint8_t request[MESSAGE_REQUEST_BYTES + MESSAGE_TAG_BYTES];
    const size_t request_bytes = setup.has_key ? sizeof request : MESSAGE_REQUEST_BYTES;
    memcpy(request, data + size_bytes - request_bytes, request_bytes);
    last_id = (uint16_t)(data[2] << 8 | data[3]);
    flip(request, flipped_request_bit);
    status = service_answer(&service, request, request_bytes, &genuine);
    if (status != SERVICE_OK)
        return;
    service_reply_t reply = fault.substitute ? *fault.substitute : genuine;
    flip(reply.bytes, fault.flipped_bit);
    inbox.count = 0;
    bytes_append(&inbox, (const uint8_t[]){0x64, DATAGRAM_CHANGED}, 2);
    bytes_append(&inbox, data + 2, HEAD_BYTES - 2);
    PUSH(inbox, 0xff);
    bytes_append(&inbox, reply.bytes, fault.kept_bytes ? fault.kept_bytes : reply.size_bytes);
}

uint32_t link_receive(uint8_t *data, uint32_t room_bytes, uint32_t *wait_ms)
{
    const uint32_t size_bytes = (uint32_t)inbox.count;
    CHECK(size_bytes <= room_bytes);
    if (size_bytes > 0)
        memcpy(data, inbox.items, size_bytes);
    else
        *wait_ms = 0;
    inbox.count = 0;
    return size_bytes;
}

void link_fail(client_error_t error)
{
    (void)error;
    longjmp(gave_up, 1);
}

/* The fault lasts for this one request. */
static bool obtains(uint32_t unit)
{
    if (setjmp(gave_up)) {
        memset(&fault, 0, sizeof fault);
        return false;
    }
    client_ask(&device, MESSAGE_UNIT, unit, 0);
    CHECK(device.reply.data_bytes == UNIT_BYTES);
    CHECK(memcmp(device.reply.data, payload + units[unit].start, UNIT_BYTES) == 0);
    return true;
}

static void start_run(bool has_key)
{
    service.has_key = has_key;
    setup.has_key = has_key;
    device = (client_t){.setup = &setup};
}

static void no_changed_or_shortened_reply_is_taken(bool has_key)
{
    start_run(has_key);
    CHECK(obtains(0));
    const size_t size_bytes = genuine.size_bytes;
    CHECK((memmem(genuine.bytes, size_bytes, payload, 8) == NULL) == has_key);
    for (size_t bit = 1; bit <= 8 * size_bytes; bit++) {
        fault.flipped_bit = bit;
        CHECK(!obtains(0));
    }
    for (size_t kept_bytes = 1; kept_bytes < size_bytes; kept_bytes++) {
        fault.kept_bytes = kept_bytes;
        CHECK(!obtains(0));
    }
    CHECK(obtains(1));
}

static void no_reply_to_another_request_unit_or_run_is_taken(bool has_key)
{
    static service_reply_t old;
    start_run(has_key);
    CHECK(obtains(0));
    old = genuine;
    for (uint32_t unit = 0; unit < 2; unit++) {
        fault.substitute = &old;
        CHECK(!obtains(unit));
    }
    start_run(has_key);
    fault.substitute = &old;
    CHECK(!obtains(0));
}

static void the_server_answers_no_changed_request(void)
{
    start_run(true);
    const uint32_t bits = 8 * (MESSAGE_REQUEST_BYTES + MESSAGE_TAG_BYTES);
    for (flipped_request_bit = bits; flipped_request_bit > 0; flipped_request_bit--)
        CHECK(!obtains(0) && status != SERVICE_OK);
}

static void one_request_is_answered_twice_under_two_nonces(void)
{
    start_run(true);
    CHECK(obtains(0));
    const service_reply_t first = genuine;
    const message_request_t request = device.request;
    device.request.counter--;
    CHECK(obtains(0) && device.request.counter == request.counter);
    CHECK(memcmp(first.bytes, genuine.bytes, UNIT_BYTES) != 0);
}

/* By chance, about one pair in 65,536 would be alike, and one in 256 of these would be near. */
static void a_count_of_boots_in_any_byte_moves_the_message_ids(void)
{
    enum { BOOTS = 32, NEAR = 128 };
    uint8_t bytes[MESSAGE_RUN_BYTES];
    uint32_t near_count = 0;
    serial = bytes;
    for (size_t at = 0; at < sizeof bytes; at++) {
        memcpy(bytes, "SERIAL-00042", sizeof bytes);
        for (int boot = 0; boot < BOOTS; boot++, bytes[at]++) {
            const uint16_t before = last_id;
            start_run(false);
            CHECK(obtains(0) && (boot == 0 || last_id != before));
            near_count += boot > 0 && (uint16_t)(last_id - before + NEAR) < 2 * NEAR;
        }
    }
    CHECK(near_count < 8);
    serial = NULL;
}

int main(void)
{
    CHECK(sodium_init() >= 0);
    randombytes_buf_deterministic(payload, sizeof payload,
                                  (const uint8_t[randombytes_SEEDBYTES]){1});
    memcpy(service.key, payload + 1, sizeof service.key);
    memcpy(setup.key, service.key, sizeof setup.key);
    clients_open(&service.clients, 16);
    for (int has_key = 0; has_key < 2; has_key++) {
        no_changed_or_shortened_reply_is_taken(has_key);
        no_reply_to_another_request_unit_or_run_is_taken(has_key);
    }
    the_server_answers_no_changed_request();
    one_request_is_answered_twice_under_two_nonces();
    a_count_of_boots_in_any_byte_moves_the_message_ids();
    return 0;
}
