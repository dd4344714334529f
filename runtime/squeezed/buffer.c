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

__attribute__((always_inline)) static inline uint32_t size_of(uint32_t key)
{
    const uint16_t *start = (const uint16_t *)squeezed_setup.starts + squeezed_unit_of(key);
    return WORD_BYTES * ((uint16_t)(start[1] - start[0]) + 1U);
}

/* A link is followed only if nothing has left since the search began, so it needs no mask. */
EXPORTED uint32_t squeezed_find(uint32_t name)
{
    const volatile uint32_t *evictions = &squeezed_state.evictions;
    const uint32_t before = *evictions;
    const volatile squeezed_header_t *header = (const squeezed_header_t *)chain_of(name);
    while ((header = (const squeezed_header_t *)header->next) && *evictions == before) {
        const uint32_t offset = name - header->key;
        if (offset < 1U << SQUEEZED_OFFSET_BITS)
            return (uint32_t)header + offset;
    }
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

/* A handler first looks for the frames below it that point into the unit. They cannot run
 * meanwhile, so that needs no mask, and a handler above it does the same for what it evicts. */
static void evict_oldest(uint32_t mask)
{
    squeezed_state_t *state = &squeezed_state;
    const squeezed_header_t *header = squeezed_header(state->tail);
    const uint32_t key = header->key;
    const uint32_t size_bytes = size_of(key);
    if (port_is_in_handler() && port_protect) {
        const uint32_t evictions = state->evictions;
        port_unmask(mask);
        port_protect(header, size_bytes, key);
        port_mask();
        if (state->evictions != evictions)
            return;
    }
    if (state->watched[0])
        tell(header, WATCH_LEAVING);
    chain_of(key)->first = header->next;
    state->tail += size_bytes;
    state->evictions++;
}

/* A granule's byte says how many words before its end the last unit that starts by then does. A 0
 * sends the search to the granule before, which serves for the one that a unit ends in. */
static uint8_t *granule_of(uint32_t at)
{
    return (uint8_t *)squeezed_setup.granules + at / GRANULE_BYTES;
}

static void take_room(load_t *load)
{
    squeezed_state_t *state = &squeezed_state;
    const uint32_t at = state->head;
    load->at = at % (1U << LOAD_AT_BITS);
    const uint32_t last = (state->head = at + load->size_bytes) - 1;
    if (state->tail >= state->top || (state->tail ^ last) >= GRANULE_BYTES)
        *granule_of(last) = 0;
    squeezed_header_t *header = squeezed_header(at);
    squeezed_chain_t *chain = chain_of(load->key);
    *header = (squeezed_header_t){0, load->key ^ UNFINISHED};
    *(chain->first ? (uint32_t *)chain->last : &chain->first) = (uint32_t)header;
    chain->last = (uint32_t)header;
    load->ticket = state->misses++;
}

EXPORTED void squeezed_reserve(load_t *load)
{
    squeezed_state_t *state = &squeezed_state;
    const uint32_t mask = port_mask();
    state->bytes_loaded += (uint32_t)load->size_bytes - WORD_BYTES;
    for (;;) {
        port_unmask(mask);
        port_mask();
        const uint32_t end = state->head + load->size_bytes;
        if (state->tail < state->top && state->tail < end) {
            evict_oldest(mask);
        } else if (end > squeezed_setup.buffer_bytes) {
            state->top = state->head;
            state->head = state->tail = 0;
        } else {
            take_room(load);
            port_unmask(mask);
            return;
        }
    }
}

static bool is_good(const load_t *load)
{
    return (int32_t)(squeezed_state.evictions - load->ticket) <= 0;
}

#ifndef PORT_COPIES_PAIRS
__attribute__((always_inline)) static inline uint32_t
port_copy_pair(uint32_t **to, const uint32_t **from, uint32_t sum, uint32_t factor)
{
    sum = firmware_mix(sum, *(*to)++ = *(*from)++) * factor;
    return firmware_mix(sum, *(*to)++ = *(*from)++) * factor;
}
#endif

/* Each masked step copies a granule's worth, adds it to the check and marks a granule. What is
 * left over takes a step for each word and each mark. What is checked is what was written, and so a
 * source that changes meanwhile does no harm. */
EXPORTED load_result_t squeezed_install(const load_t *load, const uint32_t *code, uint32_t check)
{
    squeezed_header_t *header = squeezed_header(load->at);
    uint32_t *to = (uint32_t *)(header + 1);
    const uint32_t *from = code ? code : to;
    uint8_t *granule = granule_of(load->at);
    uint32_t mark = (GRANULE_BYTES - (uint32_t)load->at % GRANULE_BYTES) / WORD_BYTES;
    uint32_t left = load->size_bytes - sizeof *header;
    uint32_t sum = squeezed_setup.seed + load->key;
    uint32_t factor = FIRMWARE_CHECK_FACTOR;
    __asm__("" : "+r"(factor)); /* or it would be loaded for each word */
    const uint32_t mask = port_mask();
    for (; is_good(load); port_mask()) {
        if (left >= GRANULE_BYTES) {
            left -= GRANULE_BYTES;
            sum = port_copy_pair(&to, &from, sum, factor);
            sum = port_copy_pair(&to, &from, sum, factor);
            *granule++ = (uint8_t)mark;
            mark += GRANULE_BYTES / WORD_BYTES;
        } else if (left > 0) {
            left -= WORD_BYTES;
            sum = firmware_mix(sum, *to++ = *from++) * factor;
        } else if (mark * WORD_BYTES <= load->size_bytes) {
            *granule++ = (uint8_t)mark;
            mark += GRANULE_BYTES / WORD_BYTES;
        } else {
            break;
        }
        port_unmask(mask);
    }
    port_unmask(mask);
    header = squeezed_header(load->at);
    port_sync(header, to);
    port_mask();
    const bool is_ours = is_good(load);
    if (is_ours && sum == check) {
        header->key = load->key;
        if (squeezed_state.watched[0])
            tell(header, WATCH_ARRIVED);
    }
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
    load->size_bytes = size_of(load->key) % (1U << LOAD_SIZE_BITS);
}
