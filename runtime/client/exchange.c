/* One request and its reply. The request is confirmable, and is sent again after a timeout that
 * doubles. The first timeout follows the round trips that have been timed. Once a message has been
 * acknowledged or reset, a peer that filters duplicates would only repeat itself, so the next try
 * is a new message.
 *
 * A reply's tag or check covers the whole request, and no two requests are alike. So whatever is
 * forged, damaged, late, or meant for another request fails it, and is ignored like a loss. */
#include "formats/base/le.h"
#include "runtime/client/aead.h"
#include "runtime/client/client.h"

/* ACK_TIMEOUT and MAX_TRANSMIT_SPAN of RFC 7252. */
enum { FIRST_TIMEOUT_MS = 2000, MOST_SPAN_MS = 45000 };

enum { TIMEOUT_MARGIN_MS = 8, MOST_TIMEOUT_MS = 8000 };

/* How long a client that has a layout in local storage waits for a newer one. */
enum { BRIEF_PATIENCE_MS = 500 };

/* A run that has not begun gives up at this many refusals. One that has waits them out. */
enum { MOST_FIRST_REFUSALS = 2 };

/* A challenge may come from a server and then from its successor. More than that use up time. */
enum { FREE_CHALLENGES = 2 };

/* A later one outweighs an earlier. PROMISED is an empty acknowledgement. */
typedef enum { IGNORED, PROMISED, SPOILED, REFUSED, CHALLENGED, ANSWERED } verdict_t;

static uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static void copy_bytes(uint8_t *to, const uint8_t *from, uint32_t size_bytes)
{
    while (size_bytes-- > 0)
        *to++ = *from++;
}

static void tag_of(const client_t *client, aead_t *aead, const uint8_t *salt, const uint8_t *text,
                   uint32_t text_bytes, uint8_t tag[MESSAGE_TAG_BYTES])
{
    uint8_t nonce[MESSAGE_NONCE_BYTES];
    message_nonce(&client->context, salt, nonce);
    aead_start_extended(aead, client->setup->key, nonce);
    aead_tag(aead, (const uint8_t *)&client->context, sizeof client->context, text, text_bytes,
             tag);
}

/* Takes the reply if it is genuine for the request in the context. */
static bool take_reply(client_t *client, uint8_t *reply, uint32_t size_bytes, bool is_new)
{
    const bool has_key = client->setup->has_key;
    const uint32_t end_bytes =
        has_key ? MESSAGE_TAG_BYTES + MESSAGE_SALT_BYTES : MESSAGE_CHECK_BYTES;
    if (size_bytes < end_bytes)
        return false;
    const uint32_t text_bytes = size_bytes - end_bytes;
    const uint8_t *end = reply + text_bytes;
    aead_t aead;
    uint8_t tag[MESSAGE_TAG_BYTES];
    if (has_key)
        tag_of(client, &aead, end + MESSAGE_TAG_BYTES, reply, text_bytes, tag);
    if (has_key ? !aead_tags_match(tag, end)
                : message_check(&client->context, reply, text_bytes) != le_get32(end))
        return false;
    if (is_new)
        link_keep(&client->request, client->context.request, reply, size_bytes);
    if (has_key)
        aead_decrypt(&aead, reply, text_bytes);
    return message_parse_reply(reply, text_bytes, &client->reply);
}

/* An entry is a reply to the same question from an earlier run, and is checked as it was then. */
static bool recall(client_t *client)
{
    uint8_t wanted[MESSAGE_REQUEST_BYTES];
    message_encode_request(&client->request, wanted);
    const uint32_t size_bytes = link_recall(&client->request, client->context.request,
                                            client->datagram, sizeof client->datagram);
    for (uint32_t i = 0; i < MESSAGE_QUESTION_BYTES; i++)
        if (wanted[i] != client->context.request[i])
            return false;
    return take_reply(client, client->datagram, size_bytes, false);
}

/* Its low half is the message id. Only a count of boots may set a run apart from the last, and that
 * may be in any of its bytes. */
static uint32_t token_of(const client_t *client)
{
    uint32_t hash = 0;
    for (uint32_t i = 0; i < MESSAGE_RUN_BYTES; i++) {
        hash = (hash + client->request.run[i]) * 2654435769U;
        hash ^= hash >> 15;
    }
    return hash + client->request.counter;
}

static void make_request_new(client_t *client)
{
    client->wants_new_port |= client->has_run && (uint16_t)++client->request.counter == 0;
    if (!client->has_run || client->request.counter == 0) {
        link_random(client->request.run, MESSAGE_RUN_BYTES);
        client->request.counter = 0;
        client->has_run = true;
    }
    message_encode_request(&client->request, client->context.request);
}

static void send_request(client_t *client)
{
    uint8_t *out = client->datagram;
    uint32_t size_bytes =
        datagram_start_request(out, token_of(client), client->has_cookie ? client->cookie : NULL);
    copy_bytes(out + size_bytes, client->context.request, MESSAGE_REQUEST_BYTES);
    size_bytes += MESSAGE_REQUEST_BYTES;
    if (client->setup->has_key) {
        aead_t aead;
        tag_of(client, &aead, NULL, NULL, 0, out + size_bytes);
        size_bytes += MESSAGE_TAG_BYTES;
    }
    link_send(out, size_bytes);
}

static verdict_t judge_response(client_t *client, const datagram_t *datagram)
{
    if (datagram->code == DATAGRAM_CHANGED) {
        client->error = CLIENT_BAD_REPLY;
        return take_reply(client, client->datagram + datagram->payload_at, datagram->payload_bytes,
                          true)
                   ? ANSWERED
                   : SPOILED;
    }
    if (datagram->code == DATAGRAM_UNAUTHORIZED && datagram->cookie) {
        copy_bytes(client->cookie, datagram->cookie, MESSAGE_COOKIE_BYTES);
        client->has_cookie = true;
        return CHALLENGED;
    }
    client->error = datagram->code == DATAGRAM_FORBIDDEN        ? CLIENT_WRONG_KEY
                    : datagram->code == DATAGRAM_NOT_FOUND      ? CLIENT_NO_IMAGE
                    : datagram->code == DATAGRAM_NOT_ACCEPTABLE ? CLIENT_NO_PLAN
                                                                : CLIENT_REFUSED;
    return REFUSED;
}

/* Sections 4.2 and 5.3.2 of the RFC. A proxy may answer separately. */
static verdict_t judge(client_t *client, uint32_t size_bytes)
{
    datagram_t datagram;
    const datagram_kind_t kind = size_bytes > sizeof client->datagram
                                     ? DATAGRAM_NOT_COAP
                                     : datagram_parse(client->datagram, size_bytes, &datagram);
    if (kind == DATAGRAM_NOT_COAP)
        return IGNORED;
    const bool is_ours = kind == DATAGRAM_RESPONSE && datagram.token == token_of(client);
    if (datagram.type == DATAGRAM_CONFIRMABLE) {
        uint8_t empty[DATAGRAM_EMPTY_BYTES];
        datagram_make_empty(empty, is_ours ? DATAGRAM_ACKNOWLEDGEMENT : DATAGRAM_RESET,
                            datagram.id);
        link_send(empty, sizeof empty);
    } else if (datagram.type != DATAGRAM_NON_CONFIRMABLE) {
        if (datagram.id != (uint16_t)token_of(client))
            return IGNORED;
        if (kind == DATAGRAM_EMPTY && datagram.type == DATAGRAM_ACKNOWLEDGEMENT)
            return PROMISED;
        if (kind == DATAGRAM_EMPTY) {
            client->error = CLIENT_REFUSED;
            return REFUSED;
        }
    }
    return is_ours ? judge_response(client, &datagram) : IGNORED;
}

/* Each datagram that is of no use costs a millisecond, so that a flood ends too. */
static verdict_t await(client_t *client, uint32_t *wait_ms, verdict_t least_final)
{
    verdict_t outcome = IGNORED;
    for (; *wait_ms > 0; *wait_ms -= *wait_ms > 0) {
        const verdict_t verdict =
            judge(client, link_receive(client->datagram, sizeof client->datagram, wait_ms));
        if (verdict >= least_final)
            return verdict;
        outcome = verdict > outcome ? verdict : outcome;
    }
    return outcome;
}

/* A reply after a repeat may be to either copy, so it only says that the timeout may be short. The
 * next round trip that can be timed settles that. */
static void learn(client_t *client, uint32_t waited_ms, bool was_repeated)
{
    const uint32_t enough_ms = 2 * waited_ms + TIMEOUT_MARGIN_MS;
    uint32_t timeout_ms = client->timeout_ms + client->timeout_ms / 2;
    if (!was_repeated)
        timeout_ms = client->timed_ms =
            client->timed_ms ? (client->timed_ms + enough_ms) / 2 : enough_ms;
    client->timeout_ms = least(timeout_ms ? timeout_ms : FIRST_TIMEOUT_MS, MOST_TIMEOUT_MS);
}

/* Sends a new message, and again while nothing comes back. Takes the time off `*patience_ms`, and
 * leaves the next message's timeout in `*timeout_ms`. */
static verdict_t transmit(client_t *client, uint32_t *timeout_ms, uint32_t *patience_ms,
                          verdict_t least_final)
{
    make_request_new(client);
    const uint32_t spread = token_of(client) * 2654435769U >> 24; /* of half the timeout */
    const uint32_t first_patience_ms = *patience_ms;
    verdict_t verdict = IGNORED;
    while (verdict <= PROMISED && *patience_ms > 0 &&
           first_patience_ms - *patience_ms <= MOST_SPAN_MS) {
        const bool is_promised = verdict == PROMISED;
        const uint32_t given_ms =
            least(is_promised ? MOST_TIMEOUT_MS : *timeout_ms + (*timeout_ms * spread >> 9),
                  *patience_ms);
        uint32_t left_ms = given_ms;
        if (!is_promised)
            send_request(client);
        verdict = await(client, &left_ms, least_final);
        if (verdict >= CHALLENGED)
            learn(client, given_ms - left_ms, *patience_ms != first_patience_ms);
        *patience_ms -= given_ms - left_ms;
        *timeout_ms =
            verdict == CHALLENGED ? client->timeout_ms : least(2 * *timeout_ms, MOST_TIMEOUT_MS);
        if (is_promised)
            break;
    }
    return verdict;
}

static bool exchange(client_t *client, uint32_t patience_ms)
{
    uint32_t timeout_ms = client->timeout_ms ? client->timeout_ms : FIRST_TIMEOUT_MS;
    client->error = CLIENT_SILENCE;
    for (uint32_t challenges = 0, refusals = 0; patience_ms > 0;) {
        const bool is_last_chance = !client->has_layout && refusals + 1 == MOST_FIRST_REFUSALS;
        const verdict_t least_final = is_last_chance ? REFUSED : CHALLENGED;
        const verdict_t verdict = transmit(client, &timeout_ms, &patience_ms, least_final);
        if (verdict >= least_final && verdict != CHALLENGED)
            return verdict == ANSWERED;
        refusals += verdict == REFUSED;
        if (verdict == CHALLENGED && ++challenges > FREE_CHALLENGES)
            patience_ms -= least(timeout_ms, patience_ms);
    }
    return false;
}

static bool obtain(client_t *client)
{
    const uint32_t patience_ms = client->setup->patience_ms;
    if (!recall(client))
        return exchange(client, patience_ms);
    return client->request.kind != MESSAGE_LAYOUT ||
           exchange(client, least(patience_ms, BRIEF_PATIENCE_MS)) || recall(client);
}

void client_ask(client_t *client, message_kind_t kind, uint32_t argument, uint32_t offset)
{
    const client_setup_t *setup = client->setup;
    link_hold(client);
    client->holds_unit = false;
    client->request.kind = (uint8_t)kind;
    client->request.argument = argument;
    client->request.offset = (uint16_t)offset;
    client->request.policy = (uint8_t)setup->policy;
    client->request.is_sealed = setup->has_key;
    client->request.buffer_bytes = setup->buffer_bytes;
    copy_bytes(client->request.image, setup->image_hash, MESSAGE_IMAGE_BYTES);
    copy_bytes(client->context.image_hash, setup->image_hash, sizeof setup->image_hash);
    while (!obtain(client))
        link_fail(client->error);
}
