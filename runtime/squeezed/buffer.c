/* The buffer is one ring, first in and first out, as runtime/policy/policy_fifo.c has it for a plan
 * with one region. Here it is done one eviction at a time, so that interrupts never wait long.
 *
 * Units leave in the order in which they got their room. So the oldest is the first of its chain,
 * and the count of misses at the time is a ticket that is good until evictions pass it. */
#include "runtime/firmware/watch.h"
#include "runtime/squeezed/runtime.h"

enum { GRANULE_BYTES = 1 << SQUEEZED_GRANULE_BITS, WORD_BYTES = 4 };

/* A key with this bit turned over matches no name. */
enum { UNFINISHED = 1 << 28 };

static squeezed_chain_t *chain_of(uint32_t key)
{
    const uint32_t offset =
        squeezed_unit_of(key) * sizeof(squeezed_chain_t) & squeezed_state.chain_mask;
    return (squeezed_chain_t *)((uint32_t)(&squeezed_state + 1) + offset);
}

__attribute__((noinline)) static uint32_t size_of(uint32_t key)
{
    const uint16_t *start = (const uint16_t *)squeezed_setup.starts + squeezed_unit_of(key);
    return WORD_BYTES * ((uint16_t)(start[1] - start[0]) + 1U);
}

EXPORTED uint32_t squeezed_find(uint32_t name)
{
    for (const squeezed_header_t *header = (const squeezed_header_t *)chain_of(name);
         (header = (const squeezed_header_t *)header->next);)
        if (name - header->key < 1U << SQUEEZED_OFFSET_BITS)
            return (uint32_t)header + name - header->key;
    return 0;
}

INLINED_AND_EXPORTED void squeezed_start(void)
{
    squeezed_state_t *state = &squeezed_state;
    while (state->chain_mask == 0) {
        const uint32_t mask = port_mask();
        if (state->cleared < squeezed_setup.chain_count) {
            ((squeezed_chain_t *)(state + 1))[state->cleared++].first = 0;
        } else {
            state->buffer_bytes = squeezed_setup.buffer_bytes;
            state->chain_mask = (state->cleared - 1) * sizeof(squeezed_chain_t);
            watch_hook(squeezed_header(0), WATCH_STARTED);
        }
        port_unmask(mask);
    }
}

__attribute__((noinline)) static void tell(const squeezed_header_t *header, watch_event_t event)
{
    if (watch_has(squeezed_state.watched, squeezed_unit_of(header->key)))
        watch_hook(header, event);
}

static void squeezed_evict(const squeezed_header_t *header)
{
    const uint32_t size_bytes = size_of(header->key);
    tell(header, WATCH_LEAVING);
    if (port_is_in_handler())
        port_protect(header, size_bytes);
    chain_of(header->key)->first = header->next;
    squeezed_state.tail += size_bytes;
    squeezed_state.evictions++;
}

static void squeezed_arrived(squeezed_header_t *header, uint32_t key)
{
    header->key = key;
    tell(header, WATCH_ARRIVED);
}

/* A granule's byte says how many words before its end the last unit that starts by then does. */
static void mark_granule(uint32_t inside, uint32_t unit_at)
{
    ((uint8_t *)squeezed_setup.granules)[inside / GRANULE_BYTES] =
        (uint8_t)(((inside | (GRANULE_BYTES - 1)) + 1 - unit_at) / WORD_BYTES);
}

static void take_room(load_t *load, bool has_older)
{
    squeezed_state_t *state = &squeezed_state;
    squeezed_header_t *header = squeezed_header(load->at = state->head);
    squeezed_chain_t *chain = chain_of(load->key);
    const uint32_t end = state->head = load->at + load->size_bytes;
    *header = (squeezed_header_t){0, load->key ^ UNFINISHED};
    *(chain->first ? (uint32_t *)chain->last : &chain->first) = (uint32_t)header;
    chain->last = (uint32_t)header;
    if (!has_older || (state->tail ^ (end - 1)) >= GRANULE_BYTES)
        mark_granule(end - 1, load->at);
    load->ticket = state->misses++;
    state->bytes_loaded += load->size_bytes - WORD_BYTES;
}

EXPORTED void squeezed_reserve(load_t *load)
{
    squeezed_state_t *state = &squeezed_state;
    for (bool has_room = false; !has_room;) {
        const uint32_t mask = port_mask();
        const uint32_t end = state->head + load->size_bytes;
        const bool has_older = state->tail < state->top;
        if (has_older && state->tail < end) {
            squeezed_evict(squeezed_header(state->tail));
        } else if (end > squeezed_setup.buffer_bytes) {
            state->top = state->head;
            state->head = state->tail = 0;
        } else {
            take_room(load, has_older);
            has_room = true;
        }
        port_unmask(mask);
    }
}

static bool is_good(const load_t *load)
{
    return (int32_t)(squeezed_state.evictions - load->ticket) <= 0;
}

/* A granule at a time. The last one was marked when the room was taken. */
static void fill(const load_t *load, const uint32_t *code)
{
    const uint32_t end = load->at + load->size_bytes;
    uint32_t *to = (uint32_t *)(squeezed_header(load->at) + 1);
    for (uint32_t at = load->at; at < end;) {
        const uint32_t next = (at | (GRANULE_BYTES - 1)) + 1;
        const uint32_t *stop = (const uint32_t *)squeezed_header(next < end ? next : end);
        const uint32_t mask = port_mask();
        if (is_good(load)) {
            if (next < end)
                mark_granule(at, load->at);
            while (code && to < stop)
                *to++ = *code++;
        }
        port_unmask(mask);
        at = next;
    }
}

/* What is checked is what lies in the buffer. If the ticket is good at the end, that was ours. */
EXPORTED load_result_t squeezed_install(const load_t *load, const uint32_t *code, uint32_t check)
{
    squeezed_header_t *header = squeezed_header(load->at);
    const uint32_t *end = (const uint32_t *)squeezed_header(load->at + load->size_bytes);
    const uint32_t *word = (const uint32_t *)(header + 1);
    uint32_t sum = squeezed_setup.seed + load->key;
    uint32_t factor = FIRMWARE_CHECK_FACTOR;
    fill(load, code);
    __asm__("" : "+r"(factor)); /* or it would be loaded for each word */
    do
        sum = firmware_mix(sum, *word++) * factor;
    while (word != end);
    port_sync(header, end);
    const uint32_t mask = port_mask();
    const bool is_ours = is_good(load);
    if (is_ours && sum == check)
        squeezed_arrived(header, load->key);
    port_unmask(mask);
    return is_ours && sum != check ? LOAD_DAMAGED : LOAD_DONE;
}

INLINED_AND_EXPORTED void squeezed_describe(load_t *load)
{
    const uint32_t unit = squeezed_unit_of(load->key);
    const uint32_t bank_start =
        ((const uint32_t *)squeezed_setup.bank_starts)[unit >> SQUEEZED_BANK_BITS];
    const uint16_t inside =
        (uint16_t)(((const uint16_t *)squeezed_setup.starts)[unit] - bank_start);
    load->address = squeezed_setup.store + WORD_BYTES * (bank_start + inside);
    load->size_bytes = size_of(load->key);
}
