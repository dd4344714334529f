/* The server's answers, below CoAP and with no socket. The input is a byte of options and then
 * requests, which get the right tag if there is a key. Any unit that is sent must be the image's.
 */
#include <sodium.h>
#include <string.h>

#include "common/fail.h"
#include "formats/image/image_directory.h"
#include "server/service.h"
#include "tests/fuzz/fuzz.h"

enum { HAS_KEY = 1, IS_ADAPTIVE = 2, AT_SEALED = 3 };
enum { UNITS = 3, OFFSET_BITS = 12, MOST_CLIENTS = 4 };

static uint8_t payload[3100];
static image_unit_t units[UNITS] = {{.start = 0, .stored_bytes = 42, .code_bytes = 40},
                                    {.start = 42, .stored_bytes = 3000, .code_bytes = 3000},
                                    {.start = 3042, .stored_bytes = 58, .code_bytes = 90}};
static image_piece_t pieces[] = {{16, 0, 4, 20, 18, 0},
                                 {16, 2, 40, 20, 18, IMAGE_PIECE_COPY},
                                 {48, 1, 4, 200, 200, IMAGE_PIECE_AFTER_PADDING},
                                 {300, 2, 4, 10, 5, 0}};
static uint8_t in_regions[UNITS] = {1, 2, BLUEPRINT_UNCACHED};
static uint8_t in_lease[UNITS] = {0, 1, 1 | BLUEPRINT_RARE};
static uint8_t in_one[UNITS];
static plan_t plans[] = {
    {{.buffer_bytes = 4096, .region_bytes = {500, 500, 3000, 96}}, in_regions},
    {{.buffer_bytes = 5000, .region_bytes = {1000, 4000}, .lease_bytes = 9000}, in_lease},
    {{.buffer_bytes = 6000, .policy = PLAN_POLICY_LRU, .region_bytes = {6000}, .table_bytes = 88},
     in_one}};

/* The clock stands still, so no folder is read, and there is no miss log. */
void catalog_load(catalog_entry_t *entry, const char *path)
{
    (void)entry, (void)path;
    abort();
}

void catalog_unload(catalog_entry_t *entry)
{
    (void)entry;
    abort();
}

void journal_add(journal_t *journal, const image_t *image, uint32_t client, uint32_t unit)
{
    (void)journal, (void)client;
    assert(unit < image->units.count);
}

static void check_reply(const service_t *service, const message_context_t *context,
                        const message_request_t *request, service_reply_t *sent)
{
    const size_t text_bytes =
        sent->size_bytes -
        (service->has_key ? MESSAGE_TAG_BYTES + MESSAGE_SALT_BYTES : MESSAGE_CHECK_BYTES);
    const uint8_t *tag = sent->bytes + text_bytes;
    if (service->has_key) {
        uint8_t nonce[MESSAGE_NONCE_BYTES];
        message_nonce(context, tag + MESSAGE_TAG_BYTES, nonce);
        const int status = crypto_aead_xchacha20poly1305_ietf_decrypt_detached(
            sent->bytes, NULL, sent->bytes, text_bytes, tag, (const uint8_t *)context,
            sizeof *context, nonce, service->key);
        assert(status == 0);
    }
    message_reply_t reply;
    const bool is_well_formed = message_parse_reply(sent->bytes, text_bytes, &reply);
    assert(is_well_formed);
    if (request->kind == MESSAGE_LAYOUT || reply.data_bytes == 0)
        return;
    assert(reply.value >> OFFSET_BITS < UNITS);
    const image_unit_t *unit = &units[reply.value >> OFFSET_BITS];
    assert(request->offset + reply.data_bytes <= unit->stored_bytes);
    assert(memcmp(reply.data, payload + unit->start + request->offset, reply.data_bytes) == 0);
}

static bool is_answered(service_t *service, const uint8_t *data)
{
    uint8_t bytes[MESSAGE_REQUEST_BYTES + MESSAGE_TAG_BYTES];
    message_context_t context = {0};
    memcpy(bytes, data, MESSAGE_REQUEST_BYTES);
    bytes[AT_SEALED] ^= service->has_key;
    memcpy(context.request, bytes, MESSAGE_REQUEST_BYTES);
    uint8_t nonce[MESSAGE_NONCE_BYTES];
    uint8_t *tag = bytes + MESSAGE_REQUEST_BYTES;
    message_nonce(&context, NULL, nonce);
    crypto_aead_xchacha20poly1305_ietf_encrypt_detached(tag, tag, NULL, tag, 0,
                                                        (const uint8_t *)&context, sizeof context,
                                                        NULL, nonce, service->key);
    const size_t size_bytes = bytes[AT_SEALED] ? sizeof bytes : MESSAGE_REQUEST_BYTES;
    service_reply_t reply;
    message_request_t request;
    if (service_answer(service, bytes, size_bytes, &reply) != SERVICE_OK)
        return false;
    message_parse_request(bytes, size_bytes, &request);
    check_reply(service, &context, &request, &reply);
    return true;
}

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    if (size_bytes == 0 || sodium_init() < 0)
        fail("no options");
    for (size_t i = 0; i < sizeof payload; i++)
        payload[i] = (uint8_t)(i % 251);
    catalog_entry_t entry = {.file = {.plans = {plans, COUNT_OF(plans), 0}},
                             .image = {.shape = {.unit_count = UNITS, .offset_bits = OFFSET_BITS},
                                       .units = {units, UNITS, 0},
                                       .pieces = {pieces, COUNT_OF(pieces), 0},
                                       .payload = {payload, sizeof payload, 0}},
                             .stamps = {0, 1, 2}};
    entry.by_place = image_pieces_by_place(&entry.image);
    service_t service = {.catalog = {.entries = {&entry, 1, 0}},
                         .has_key = data[0] & HAS_KEY,
                         .is_adaptive = data[0] & IS_ADAPTIVE,
                         .rule_options = {.window = 3, .threshold = 1}};
    clients_open(&service.clients, MOST_CLIENTS);
    bool all_answered = true;
    size_t at = 1;
    for (; size_bytes - at >= MESSAGE_REQUEST_BYTES; at += MESSAGE_REQUEST_BYTES)
        all_answered &= is_answered(&service, data + at);
    service_reply_t reply;
    const service_status_t of_the_rest =
        service_answer(&service, data + at, size_bytes - at, &reply);
    assert(of_the_rest == SERVICE_MALFORMED);
    clients_close(&service.clients);
    free(entry.by_place);
    if (!all_answered)
        fail("a request was refused");
}
