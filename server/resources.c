/* The resource that thin clients use, and the guard in front of all resources.
 *
 * A sender gets nothing much larger than it sent until it has echoed a cookie (RFC 9175), which is
 * a keyed hash of its address, its port and the time. A thin client sends it with every request, so
 * nothing is kept, and forging its address gains nothing. Readers of pages send it once, so the
 * latest of those are remembered. */
#include "server/resources.h"

#include <sodium.h>
#include <string.h>

#include "formats/base/le.h"
#include "server/log.h"

enum { COOKIE_PERIOD_MS = 10 * 60 * 1000, REMEMBERED_COOKIES = 4096 };

_Static_assert(MESSAGE_COOKIE_BYTES == crypto_shorthash_BYTES, "a cookie is a SipHash");

static uint8_t cookie_secret[crypto_shorthash_KEYBYTES];

static const struct {
    coap_pdu_code_t code;
    const char *reason;
} refusals[] = {
    [SERVICE_MALFORMED] = {COAP_RESPONSE_CODE_BAD_REQUEST, "its request is malformed"},
    [SERVICE_WRONG_KEY] = {COAP_RESPONSE_CODE_FORBIDDEN, "it does not have the server's key"},
    [SERVICE_NO_IMAGE] = {COAP_RESPONSE_CODE_NOT_FOUND, "its image is not in the folder"},
    [SERVICE_NO_PLAN] = {COAP_RESPONSE_CODE_NOT_ACCEPTABLE, "no plan fits its buffer and policy"}};

network_address_t resources_sender(const coap_session_t *session)
{
    const coap_address_t *remote = coap_session_get_addr_remote(session);
    network_address_t address;
    memset(&address, 0, sizeof address);
    memcpy(&address, &remote->addr, MIN(remote->size, sizeof address));
    if (address.any.sa_family == AF_INET6)
        address.v6.sin6_flowinfo = 0;
    return address;
}

static void make_cookie(const service_t *service, const coap_session_t *session,
                        uint8_t cookie[MESSAGE_COOKIE_BYTES])
{
    const network_address_t sender = resources_sender(session);
    uint8_t text[sizeof sender + 4];
    memcpy(text, &sender, sizeof sender);
    /* The port staggers the moments when cookies run out. */
    const uint64_t staggered_ms = service->now_ms + 16U * (uint64_t)sender.v4.sin_port;
    le_put32(text + sizeof sender, (uint32_t)(staggered_ms / COOKIE_PERIOD_MS));
    crypto_shorthash(cookie, text, sizeof text, cookie_secret);
}

static bool is_verified(const uint8_t cookie[MESSAGE_COOKIE_BYTES], const coap_pdu_t *request,
                        bool is_page)
{
    static uint8_t remembered[REMEMBERED_COOKIES][MESSAGE_COOKIE_BYTES];
    coap_opt_iterator_t options;
    const coap_opt_t *echo = coap_check_option(request, COAP_OPTION_ECHO, &options);
    const bool echoes = echo && coap_opt_length(echo) == MESSAGE_COOKIE_BYTES &&
                        sodium_memcmp(coap_opt_value(echo), cookie, MESSAGE_COOKIE_BYTES) == 0;
    if (!is_page)
        return echoes;
    uint8_t *place = remembered[le_get32(cookie) % REMEMBERED_COOKIES];
    if (echoes)
        memcpy(place, cookie, MESSAGE_COOKIE_BYTES);
    return memcmp(place, cookie, MESSAGE_COOKIE_BYTES) == 0;
}

/* libcoap lets these critical options through, and leaves them to us (RFC 7252, 5.4.1 and 5.4.5).
 */
static bool has_unsupported_option(const coap_pdu_t *request, bool is_page)
{
    coap_opt_iterator_t options;
    coap_option_iterator_init(request, &options, COAP_OPT_ALL);
    for (coap_option_num_t last = 0; coap_option_next(&options); last = options.number) {
        const coap_option_num_t number = options.number;
        if (number == COAP_OPTION_IF_MATCH || number == COAP_OPTION_IF_NONE_MATCH ||
            number == COAP_OPTION_BLOCK1)
            return true;
        if ((number == COAP_OPTION_ACCEPT || number == COAP_OPTION_BLOCK2) &&
            (!is_page || number == last))
            return true;
    }
    return false;
}

bool resources_admit(service_t *service, const coap_session_t *session, const coap_pdu_t *request,
                     coap_pdu_t *response)
{
    const bool is_page = coap_pdu_get_code(request) == COAP_REQUEST_CODE_GET;
    uint8_t cookie[MESSAGE_COOKIE_BYTES];
    make_cookie(service, session, cookie);
    if (has_unsupported_option(request, is_page)) {
        coap_pdu_set_code(response, COAP_RESPONSE_CODE_BAD_OPTION);
        return false;
    }
    if (is_verified(cookie, request, is_page))
        return true;
    service->counts.challenges++;
    coap_pdu_set_code(response, COAP_RESPONSE_CODE_UNAUTHORIZED);
    coap_add_option(response, COAP_OPTION_ECHO, sizeof cookie, cookie);
    return false;
}

static void answer(coap_resource_t *resource, coap_session_t *session, const coap_pdu_t *request,
                   const coap_string_t *query, coap_pdu_t *response)
{
    (void)query;
    service_t *service = coap_resource_get_userdata(resource);
    if (!resources_admit(service, session, request, response))
        return;
    size_t size_bytes = 0;
    const uint8_t *data = NULL;
    coap_get_data(request, &size_bytes, &data);
    service_reply_t reply;
    const service_status_t status = service_answer(service, data, size_bytes, &reply);
    const network_address_t sender = resources_sender(session);
    if (status != SERVICE_OK) {
        service->counts.refusals++;
        log_limited("%s: refused: %s", network_name(&sender).text, refusals[status].reason);
        coap_pdu_set_code(response, refusals[status].code);
        return;
    }
    if (reply.new_run_of)
        log_limited("%s: runs %s", network_name(&sender).text, reply.new_run_of->name);
    coap_pdu_set_code(response, COAP_RESPONSE_CODE_CHANGED);
    coap_add_data(response, reply.size_bytes, reply.bytes);
}

void resources_add_messages(coap_context_t *context, service_t *service)
{
    crypto_shorthash_keygen(cookie_secret);
    coap_resource_t *resource = coap_resource_init(coap_make_str_const(MESSAGE_PATH), 0);
    coap_resource_set_userdata(resource, service);
    coap_register_request_handler(resource, COAP_REQUEST_POST, answer);
    coap_add_resource(context, resource);
}
