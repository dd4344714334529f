/* The store's three functions, over requests to a server. The answer about an address brings the
 * start of its unit along, so a miss by address is one request too. The latest answers about
 * addresses are remembered, and resident code is known without asking. */
#include "formats/image/codec.h"
#include "runtime/client/client.h"

static void require(bool holds)
{
    if (!holds)
        fragrt_port_fail(FRAGRT_ERROR_DAMAGED);
}

static void trim(plan_layout_t *layout, uint32_t odd_bytes)
{
    if (!plan_blueprint_bytes(layout))
        layout->buffer_bytes &= ~odd_bytes;
    for (uint32_t region = 0; region < PLAN_REGIONS; region++)
        layout->region_bytes[region] &= ~odd_bytes;
}

/* The layout comes with the first request, when the buffer is still empty. */
static const message_reply_t *ask(fragrt_t *rt, message_kind_t kind, uint32_t argument,
                                  uint32_t offset)
{
    client_t *client = link_client(rt);
    const client_setup_t *setup = client->setup;
    plan_layout_t *layout = &client->layout;
    link_hold(client);
    if (!client->has_layout) {
        client_ask(client, MESSAGE_LAYOUT, setup->table_bytes, 0);
        require(message_parse_layout(client->reply.data, client->reply.data_bytes, layout) &&
                layout->buffer_bytes <= setup->buffer_bytes &&
                layout->table_bytes <= setup->table_bytes && layout->policy == setup->policy);
        trim(layout, setup->odd_bytes);
        client->request.stamp = client->reply.value;
        client->has_layout = true;
        rt->policy.layout = layout;
        fragrt_policy_reset(&rt->policy);
    }
    client->request.misses = (uint16_t)rt->counts.misses;
    client_ask(client, kind, argument, offset);
    return &client->reply;
}

/* The answer about a token, which for MESSAGE_ADDRESS is the token of the address. */
static uint32_t ask_once(fragrt_t *rt, message_kind_t kind, uint32_t argument, uint32_t token)
{
    client_t *client = link_client(rt);
    client_memo_t *memos = client->memos[(token * 2654435769U >> 16) % CLIENT_MEMO_SETS];
    for (uint32_t way = 0; way < CLIENT_MEMO_WAYS; way++)
        if (memos[way].key == token + 1)
            return memos[way].value;
    const uint32_t value = ask(rt, kind, argument, 0)->value;
    for (uint32_t way = CLIENT_MEMO_WAYS - 1; way > 0; way--) {
        memos[way].key = memos[way - 1].key;
        memos[way].value = memos[way - 1].value;
    }
    memos->key = token + 1;
    memos->value = value;
    if (kind == MESSAGE_ADDRESS && value != MESSAGE_NOT_PAGED) {
        require(value < fragrt_token_of_address(rt, 0));
        client->holds_unit = !fragrt_index_unit(rt, value >> rt->shape.offset_bits);
    }
    return value;
}

uint32_t client_origin(fragrt_t *rt, uint32_t token)
{
    return ask_once(rt, MESSAGE_ORIGIN, token, token);
}

static bool is_resident(const client_setup_t *setup, uint32_t address)
{
    const client_range_t *ranges = (const client_range_t *)(setup + 1);
    for (uint32_t low = 0, high = setup->range_count; low < high;) {
        const uint32_t middle = (low + high) / 2;
        if (address >= ranges[middle].end)
            low = middle + 1;
        else if (address < ranges[middle].start)
            high = middle;
        else
            return true;
    }
    return false;
}

bool fragrt_store_locate(fragrt_t *rt, uint32_t address, uint32_t *token)
{
    if (is_resident(link_client(rt)->setup, address))
        return false;
    *token = ask_once(rt, MESSAGE_ADDRESS, address, fragrt_token_of_address(rt, address));
    return *token != MESSAGE_NOT_PAGED;
}

/* A server that has lost the client's plan sends another's blueprints. Any layout of an image has
 * room for each of its units somewhere. */
static uint32_t fit(const plan_layout_t *layout, uint32_t blueprint, uint32_t size_bytes)
{
    require(size_bytes > 0 && size_bytes <= layout->buffer_bytes);
    if (layout->policy != PLAN_POLICY_FIFO)
        return blueprint;
    const uint32_t wanted_bytes = layout->lease_bytes ? 1 : size_bytes;
    if (layout->region_bytes[blueprint & BLUEPRINT_REGION] >= wanted_bytes)
        return blueprint;
    uint32_t region = 0;
    while (layout->region_bytes[region] < wanted_bytes)
        require(++region < PLAN_REGIONS);
    return region;
}

void fragrt_store_describe(fragrt_t *rt, fragrt_unit_t *unit)
{
    client_t *client = link_client(rt);
    const message_reply_t *reply = &client->reply;
    link_hold(client);
    if (!client->holds_unit || reply->value >> rt->shape.offset_bits != unit->number)
        ask(rt, MESSAGE_UNIT, unit->number, 0);
    client->holds_unit = false;
    unit->stored_bytes = reply->stored_bytes;
    unit->code_bytes = reply->code_bytes;
    unit->blueprint = fit(&client->layout, reply->blueprint, reply->code_bytes);
}

bool fragrt_store_copy(fragrt_t *rt, const fragrt_unit_t *unit, uint8_t *code)
{
    const message_reply_t *reply = &link_client(rt)->reply;
    uint32_t place = 0;
    for (uint32_t at = 0, start = 0; at < unit->stored_bytes; at++) {
        if (at - start == reply->data_bytes) {
            start = at;
            if (ask(rt, MESSAGE_UNIT, unit->number, start)->data_bytes == 0)
                return false;
        }
        const uint8_t byte = reply->data[at - start];
        if (at < unit->code_bytes) {
            code[at] = byte;
            continue;
        }
        place += byte;
        if (byte == IMAGE_RELOCATION_SKIP)
            continue;
        if (place == 0 || place + sizeof(uint32_t) > unit->code_bytes)
            return false;
        fragrt_port_relocate(rt, code, code + place);
    }
    if (!codec_is_compressed(unit->stored_bytes, unit->code_bytes))
        return true;
    return FRAGRT_EXPANDS && fragrt_expand(rt, unit, code);
}
