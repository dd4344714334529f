/* What an ordinary CoAP client can GET. A long page goes in blocks, and is made anew for each. */
#include <cjson/cJSON.h>
#include <sodium.h>
#include <string.h>

#include "formats/plan/plan_policy.h"
#include "server/resources.h"

enum { MAX_QUERY_BYTES = 255, LEAST_HASH_BYTES = 4 };
enum { RESERVED_BLOCK_SIZE = 7 }; /* in a block option's low bits (RFC 7959, 2.2) */

/* Returns the response's code, and appends its body. */
typedef coap_pdu_code_t page_maker_t(service_t *service, const char *query, bytes_t *body);

typedef struct {
    const char *path;
    page_maker_t *make;
    uint16_t media_type;
    bool holds_code;
} page_t;

static coap_pdu_code_t say(bytes_t *body, coap_pdu_code_t code, const char *text)
{
    bytes_append(body, text, strlen(text));
    return code;
}

static coap_pdu_code_t say_json(bytes_t *body, cJSON *json)
{
    char *text = cJSON_PrintUnformatted(json);
    say(body, COAP_RESPONSE_CODE_CONTENT, text);
    free(text);
    cJSON_Delete(json);
    return COAP_RESPONSE_CODE_CONTENT;
}

static void add_count(cJSON *object, const char *key, uint64_t count)
{
    cJSON_AddNumberToObject(object, key, (double)count);
}

static void add_hash(cJSON *object, const char *key, const uint8_t hash[SHA256_BYTES])
{
    char hex[2 * SHA256_BYTES + 1];
    cJSON_AddStringToObject(object, key, sodium_bin2hex(hex, sizeof hex, hash, SHA256_BYTES));
}

static coap_pdu_code_t make_programs(service_t *service, const char *query, bytes_t *body)
{
    (void)query;
    cJSON *list = cJSON_CreateArray();
    for (size_t i = 0; i < service->catalog.entries.count; i++) {
        const catalog_entry_t *entry = &service->catalog.entries.items[i];
        if (entry->is_retired || entry->file.plans.count == 0)
            continue;
        cJSON *object = cJSON_CreateObject();
        cJSON_AddItemToArray(list, object);
        cJSON_AddStringToObject(object, "plan", entry->name);
        add_hash(object, "image_hash", entry->image.hash);
        add_hash(object, "program_hash", entry->image.program_hash);
        cJSON_AddStringToObject(object, "isa", format_isa_name(entry->image.isa));
        add_count(object, "unit_count", entry->image.units.count);
        cJSON *sizes = cJSON_AddArrayToObject(object, "buffer_bytes");
        for (size_t size = 0; size < entry->file.plans.count; size++)
            cJSON_AddItemToArray(
                sizes, cJSON_CreateNumber(entry->file.plans.items[size].layout.buffer_bytes));
    }
    return say_json(body, list);
}

static coap_pdu_code_t make_stats(service_t *service, const char *query, bytes_t *body)
{
    (void)query;
    const service_counts_t *counts = &service->counts;
    cJSON *object = cJSON_CreateObject();
    add_count(object, "requests", counts->requests);
    add_count(object, "repeats", counts->repeats);
    add_count(object, "refusals", counts->refusals);
    add_count(object, "challenges", counts->challenges);
    add_count(object, "bytes_sent", counts->bytes_sent);
    add_count(object, "misses", counts->misses);
    add_count(object, "promotions", counts->promotions);
    add_count(object, "runs", counts->runs);
    add_count(object, "clients", service->clients.live_count);
    add_count(object, "clients_displaced", service->clients.displaced_count);
    return say_json(body, object);
}

/* The value of `name` in "a=1&b=2", which ends at a '&' or a zero; or NULL. */
static const char *find_value(const char *query, const char *name)
{
    for (const char *at = query; at; at = strchr(at, '&'), at += at != NULL)
        if (strncmp(at, name, strlen(name)) == 0 && at[strlen(name)] == '=')
            return at + strlen(name) + 1;
    return NULL;
}

/* Takes 2048, 0x800 or 2K. */
static bool read_number(const char *text, uint32_t *number)
{
    if (!text || *text < '0' || *text > '9')
        return false;
    char *end = NULL;
    const uint64_t digits = strtoull(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    const bool in_k = *end == 'k' || *end == 'K';
    *number = (uint32_t)(digits << (in_k ? 10 : 0));
    return digits <= UINT32_MAX >> (in_k ? 10 : 0) && strcspn(end + in_k, "&") == 0;
}

static coap_pdu_code_t find_plan(service_t *service, const char *query, bytes_t *body,
                                 catalog_match_t *match)
{
    uint8_t hash[SHA256_BYTES];
    catalog_query_t wanted = {hash, 0, UINT32_MAX, UINT32_MAX, PLAN_POLICY_COUNT};
    const char *hex = find_value(query, "image");
    const char *size = find_value(query, "cb");
    if (!hex ||
        sodium_hex2bin(hash, sizeof hash, hex, strcspn(hex, "&"), NULL, &wanted.hash_bytes, NULL) ||
        wanted.hash_bytes < LEAST_HASH_BYTES || (size && !read_number(size, &wanted.buffer_bytes)))
        return say(body, COAP_RESPONSE_CODE_BAD_REQUEST,
                   "give image=HASH, and cb=SIZE if you like");
    *match = service_find(service, &wanted);
    if (!match->entry || match->entry->is_retired)
        return say(body, COAP_RESPONSE_CODE_NOT_FOUND, "no such image; see /programs");
    if (!match->plan)
        return say(body, COAP_RESPONSE_CODE_NOT_ACCEPTABLE, "no plan fits; see /programs");
    return COAP_RESPONSE_CODE_CONTENT;
}

static coap_pdu_code_t make_layout(service_t *service, const char *query, bytes_t *body)
{
    catalog_match_t match = {0};
    const coap_pdu_code_t code = find_plan(service, query, body, &match);
    if (code != COAP_RESPONSE_CODE_CONTENT)
        return code;
    const plan_layout_t *layout = &match.plan->layout;
    cJSON *object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, "plan", match.entry->name);
    add_count(object, "buffer_bytes", layout->buffer_bytes);
    cJSON_AddStringToObject(object, "policy", plan_policies[layout->policy].name);
    add_count(object, "lease_bytes", layout->lease_bytes);
    cJSON *regions = cJSON_AddArrayToObject(object, "region_bytes");
    for (size_t region = 0; region < PLAN_REGIONS; region++)
        cJSON_AddItemToArray(regions, cJSON_CreateNumber(layout->region_bytes[region]));
    return say_json(body, object);
}

static coap_pdu_code_t make_unit(service_t *service, const char *query, bytes_t *body)
{
    catalog_match_t match = {0};
    const coap_pdu_code_t code = find_plan(service, query, body, &match);
    if (code != COAP_RESPONSE_CODE_CONTENT)
        return code;
    const image_t *image = &match.entry->image;
    uint32_t number = 0;
    if (!read_number(find_value(query, "unit"), &number))
        return say(body, COAP_RESPONSE_CODE_BAD_REQUEST, "give unit=NUMBER");
    if (number >= image->units.count)
        return say(body, COAP_RESPONSE_CODE_NOT_FOUND, "no such unit; see /programs");
    const image_unit_t *unit = &image->units.items[number];
    bytes_append(body, &match.plan->blueprints[number], 1);
    bytes_append(body, image->payload.items + unit->start, unit->stored_bytes);
    return code;
}

static coap_pdu_code_t make_links(service_t *service, const char *query, bytes_t *body)
{
    (void)service, (void)query;
    return say(body, COAP_RESPONSE_CODE_CONTENT,
               "</programs>;ct=50,</stats>;ct=50,</layout>;ct=50,</unit>;ct=42,</" MESSAGE_PATH
               ">");
}

/* libcoap would answer for the links itself, without the guard. */
static const page_t pages[] = {
    {"programs", make_programs, COAP_MEDIATYPE_APPLICATION_JSON, false},
    {"stats", make_stats, COAP_MEDIATYPE_APPLICATION_JSON, false},
    {"layout", make_layout, COAP_MEDIATYPE_APPLICATION_JSON, false},
    {"unit", make_unit, COAP_MEDIATYPE_APPLICATION_OCTET_STREAM, true},
    {".well-known/core", make_links, COAP_MEDIATYPE_APPLICATION_LINK_FORMAT, false}};

static uint32_t option_number(const coap_pdu_t *request, coap_option_num_t name, uint32_t otherwise)
{
    coap_opt_iterator_t options;
    const coap_opt_t *option = coap_check_option(request, name, &options);
    return option ? coap_decode_var_bytes(coap_opt_value(option), coap_opt_length(option))
                  : otherwise;
}

static coap_pdu_code_t make_page(service_t *service, const page_t *page, const coap_pdu_t *request,
                                 const coap_string_t *query, bytes_t *body)
{
    if (option_number(request, COAP_OPTION_ACCEPT, page->media_type) != page->media_type)
        return say(body, COAP_RESPONSE_CODE_NOT_ACCEPTABLE, "see /.well-known/core for the format");
    if ((option_number(request, COAP_OPTION_BLOCK2, 0) & 7) == RESERVED_BLOCK_SIZE)
        return say(body, COAP_RESPONSE_CODE_BAD_REQUEST, "a block has at most 1024 bytes");
    if (query && query->length > MAX_QUERY_BYTES)
        return say(body, COAP_RESPONSE_CODE_BAD_REQUEST, "the query is too long");
    char text[MAX_QUERY_BYTES + 1] = "";
    if (query)
        memcpy(text, query->s, query->length);
    return page->make(service, text, body);
}

static void get(coap_resource_t *resource, coap_session_t *session, const coap_pdu_t *request,
                const coap_string_t *query, coap_pdu_t *response)
{
    service_t *service = coap_resource_get_userdata(resource);
    if (!resources_admit(service, session, request, response))
        return;
    const page_t *page = pages;
    while (
        !coap_string_equal(coap_resource_get_uri_path(resource), coap_make_str_const(page->path)))
        page++;
    const network_address_t sender = resources_sender(session);
    bytes_t body = {0};
    const coap_pdu_code_t code =
        service->has_key && (page->holds_code || !network_is_loopback(&sender))
            ? say(&body, COAP_RESPONSE_CODE_FORBIDDEN, "the server has a key")
            : make_page(service, page, request, query, &body);
    coap_pdu_set_code(response, code);
    if (code == COAP_RESPONSE_CODE_CONTENT)
        coap_add_data_blocked_response(request, response, page->media_type, 0, body.count,
                                       body.items);
    else
        coap_add_data(response, body.count, body.items);
    free(body.items);
}

void resources_add_pages(coap_context_t *context, service_t *service)
{
    for (size_t i = 0; i < COUNT_OF(pages); i++) {
        coap_resource_t *resource = coap_resource_init(coap_make_str_const(pages[i].path), 0);
        coap_resource_set_userdata(resource, service);
        coap_register_request_handler(resource, COAP_REQUEST_GET, get);
        coap_add_resource(context, resource);
    }
}
