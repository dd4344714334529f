/* A request holds all that is needed to answer it, so any server can, at any time. A client's state
 * only adds adaptation and the miss log.
 *
 * The server cannot tell whether a request is a miss: it may be a repeat, or for an address in a
 * unit that the client has. So a unit is only offered, and is counted when a later request shows
 * that the client's count of misses has moved on. */
#include "server/service.h"

#include <sodium.h>
#include <string.h>

#include "formats/base/le.h"
#include "formats/image/image_directory.h"

enum { LEAST_SCAN_GAP_MS = 100 };

_Static_assert(MESSAGE_KEY_BYTES == crypto_aead_xchacha20poly1305_ietf_KEYBYTES &&
                   MESSAGE_NONCE_BYTES == crypto_aead_xchacha20poly1305_ietf_NPUBBYTES &&
                   MESSAGE_TAG_BYTES == crypto_aead_xchacha20poly1305_ietf_ABYTES,
               "the AEAD is XChaCha20-Poly1305");

typedef struct {
    message_request_t request;
    message_context_t context;
    catalog_entry_t *entry;
    const plan_t *plan;
    run_state_t *client; /* NULL for a request that has been overtaken */
    bool is_repeat;
} exchange_t;

bool service_scan(service_t *service)
{
    service->scanned_ms = service->now_ms;
    return catalog_scan(&service->catalog, service->now_ms, service->keep_ms);
}

catalog_match_t service_find(service_t *service, const catalog_query_t *query)
{
    const catalog_match_t match = catalog_find(&service->catalog, query);
    if (match.plan || service->now_ms - service->scanned_ms < LEAST_SCAN_GAP_MS)
        return match;
    service_scan(service);
    return catalog_find(&service->catalog, query);
}

/* Returns the status for a client that is starting, or whose own plan is not here. */
static service_status_t choose_plan(service_t *service, const message_request_t *request,
                                    catalog_match_t *match)
{
    const bool starts = request->kind == MESSAGE_LAYOUT;
    *match = service_find(
        service, &(catalog_query_t){request->image, sizeof request->image, request->buffer_bytes,
                                    starts ? request->argument : UINT32_MAX, request->policy});
    if (!match->entry || (starts && match->entry->is_retired))
        return SERVICE_NO_IMAGE;
    if (starts)
        return match->plan ? SERVICE_OK : SERVICE_NO_PLAN;
    if (!match->plan)
        match->plan = match->entry->file.plans.items;
    /* Only under FIFO can a client fit any blueprint to its layout. */
    return request->policy == PLAN_POLICY_FIFO ? SERVICE_OK : SERVICE_NO_PLAN;
}

static service_status_t find_plan(service_t *service, exchange_t *exchange)
{
    const message_request_t *request = &exchange->request;
    if (request->policy >= PLAN_POLICY_COUNT)
        return SERVICE_NO_PLAN;
    catalog_match_t match = {0};
    if (request->kind != MESSAGE_LAYOUT)
        match = catalog_find_stamp(&service->catalog, request->image, sizeof request->image,
                                   request->stamp);
    const service_status_t status = match.plan ? SERVICE_OK : choose_plan(service, request, &match);
    exchange->entry = match.entry;
    exchange->plan = match.plan;
    return status;
}

static bool is_authentic(const service_t *service, const exchange_t *exchange, const uint8_t *tag)
{
    uint8_t nonce[MESSAGE_NONCE_BYTES];
    message_nonce(&exchange->context, NULL, nonce);
    return crypto_aead_xchacha20poly1305_ietf_decrypt_detached(
               NULL, NULL, tag, 0, tag, (const uint8_t *)&exchange->context,
               sizeof exchange->context, nonce, service->key) == 0;
}

static void follow_client(service_t *service, exchange_t *exchange, service_reply_t *reply)
{
    const message_request_t *request = &exchange->request;
    bool is_new = false;
    run_state_t *client = clients_find(&service->clients, request, service->now_ms, &is_new);
    service->counts.runs += is_new;
    reply->new_run_of = is_new ? exchange->entry : NULL;
    if (is_new && service->is_adaptive)
        adaptive_open(&client->adaptive,
                      adaptive_rule(service->rule_options, &exchange->entry->file, exchange->plan));
    exchange->is_repeat = !is_new && request->counter <= client->counter;
    service->counts.repeats += exchange->is_repeat;
    if (request->counter < client->counter)
        return;
    client->counter = request->counter;
    exchange->client = client;
    if (!client->has_offer || client->offer_misses == request->misses)
        return;
    client->has_offer = false;
    service->counts.misses++;
    journal_add(&service->journal, &exchange->entry->image, client->serial, client->offer_unit);
    if (service->is_adaptive)
        adaptive_count(&client->adaptive, client->offer_unit);
}

static uint8_t offer(service_t *service, const exchange_t *exchange, uint32_t unit)
{
    const uint8_t planned = exchange->plan->blueprints[unit];
    run_state_t *client = exchange->client;
    if (!client || exchange->request.offset > 0)
        return planned;
    client->has_offer = true;
    client->offer_misses = exchange->request.misses;
    client->offer_unit = unit;
    if (!service->is_adaptive)
        return planned;
    const uint8_t blueprint =
        adaptive_blueprint(&client->adaptive, &exchange->entry->image, exchange->plan, unit);
    service->counts.promotions += blueprint != planned && !exchange->is_repeat;
    return blueprint;
}

static message_reply_t unit_reply(service_t *service, const exchange_t *exchange, uint32_t token)
{
    const image_t *image = &exchange->entry->image;
    const uint32_t number = token >> image->shape.offset_bits;
    const image_unit_t *unit = &image->units.items[number];
    const uint32_t offset = exchange->request.offset;
    const uint32_t room_bytes =
        MESSAGE_DATA_BYTES - (offset == 0 ? plan_blueprint_bytes(&exchange->plan->layout) : 0);
    return (message_reply_t){token,
                             unit->stored_bytes,
                             unit->code_bytes,
                             offer(service, exchange, number),
                             image->payload.items + unit->start + offset,
                             MIN(unit->stored_bytes - offset, room_bytes)};
}

static bool is_in_range(const exchange_t *exchange)
{
    const message_request_t *request = &exchange->request;
    const image_t *image = &exchange->entry->image;
    if (request->kind == MESSAGE_ORIGIN)
        return request->argument >> image->shape.offset_bits < image->units.count;
    return request->kind != MESSAGE_UNIT ||
           (request->argument < image->units.count &&
            request->offset < image->units.items[request->argument].stored_bytes);
}

static size_t compose(service_t *service, const exchange_t *exchange, uint8_t *out)
{
    const catalog_entry_t *entry = exchange->entry;
    const uint32_t argument = exchange->request.argument;
    uint8_t layout[MESSAGE_LAYOUT_BYTES];
    message_reply_t reply = {.value = MESSAGE_NOT_PAGED, .data = layout};
    uint32_t token = 0;
    if (exchange->request.kind == MESSAGE_LAYOUT) {
        message_encode_layout(&exchange->plan->layout, layout);
        reply.value = entry->stamps[exchange->plan - entry->file.plans.items];
        reply.data_bytes = sizeof layout;
    } else if (exchange->request.kind == MESSAGE_ORIGIN) {
        reply.value = image_origin(&entry->image, entry->by_place, argument);
    } else if (exchange->request.kind == MESSAGE_UNIT) {
        reply = unit_reply(service, exchange, argument << entry->image.shape.offset_bits);
    } else if (image_locate(&entry->image, argument, &token)) {
        reply = unit_reply(service, exchange, token);
    }
    message_encode_head(&reply, out);
    memcpy(out + MESSAGE_HEAD_BYTES, reply.data, reply.data_bytes);
    return MESSAGE_HEAD_BYTES + reply.data_bytes;
}

void service_random(uint8_t *bytes, size_t size_bytes)
{
    static uint8_t pool[4096];
    static size_t left_bytes;
    while (size_bytes-- > 0) {
        if (left_bytes == 0) {
            randombytes_buf(pool, sizeof pool);
            left_bytes = sizeof pool;
        }
        *bytes++ = pool[--left_bytes];
    }
}

/* The salt keeps the nonce new even if one request is answered twice, and differently. */
static void seal(const service_t *service, const message_context_t *context, service_reply_t *reply)
{
    uint8_t *end = reply->bytes + reply->size_bytes;
    if (!service->has_key) {
        le_put32(end, message_check(context, reply->bytes, reply->size_bytes));
        reply->size_bytes += MESSAGE_CHECK_BYTES;
        return;
    }
    uint8_t nonce[MESSAGE_NONCE_BYTES];
    uint8_t *salt = end + MESSAGE_TAG_BYTES;
    service_random(salt, MESSAGE_SALT_BYTES);
    salt[0] |= MESSAGE_SALT_MARK;
    message_nonce(context, salt, nonce);
    crypto_aead_xchacha20poly1305_ietf_encrypt_detached(reply->bytes, end, NULL, reply->bytes,
                                                        reply->size_bytes, (const uint8_t *)context,
                                                        sizeof *context, NULL, nonce, service->key);
    reply->size_bytes += MESSAGE_TAG_BYTES + MESSAGE_SALT_BYTES;
}

service_status_t service_answer(service_t *service, const uint8_t *data, size_t size_bytes,
                                service_reply_t *reply)
{
    exchange_t exchange = {0};
    if (!message_parse_request(data, size_bytes, &exchange.request))
        return SERVICE_MALFORMED;
    if (exchange.request.is_sealed != service->has_key)
        return SERVICE_WRONG_KEY;
    const service_status_t status = find_plan(service, &exchange);
    if (status != SERVICE_OK)
        return status;
    memcpy(exchange.context.image_hash, exchange.entry->image.hash, SHA256_BYTES);
    memcpy(exchange.context.request, data, MESSAGE_REQUEST_BYTES);
    if (service->has_key && !is_authentic(service, &exchange, data + MESSAGE_REQUEST_BYTES))
        return SERVICE_WRONG_KEY;
    if (!is_in_range(&exchange))
        return SERVICE_MALFORMED;
    exchange.entry->used_ms = service->now_ms;
    follow_client(service, &exchange, reply);
    reply->size_bytes = compose(service, &exchange, reply->bytes);
    seal(service, &exchange.context, reply);
    service->counts.requests++;
    service->counts.bytes_sent += reply->size_bytes;
    return SERVICE_OK;
}
