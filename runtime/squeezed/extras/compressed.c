/* A store whose units are compressed. A unit is expanded on the stack with interrupts on, and then
 * installed like any other, so no masked step is longer than without this. */
#include "formats/image/squeeze_codec.h"
#include "runtime/squeezed/extras/extras.h"

enum { WORD_BYTES = 4, ROOM_WORDS = SQUEEZE_CODEC_ROOM_BYTES / WORD_BYTES };

/* The first two are like the runtime's table of units, for the units as they are stored. */
extern const uint32_t extras_packed_banks[];
extern const uint16_t extras_packed_starts[];
extern const uint8_t extras_codec_tables[];

/* An outer wrapper may have moved the address to another slot. */
static uint32_t address_of(const load_t *load, uint32_t unit)
{
    load_t plain;
    plain.key = load->key;
    squeezed_describe(&plain);
    const uint32_t bank_start = extras_packed_banks[unit >> SQUEEZED_BANK_BITS];
    const uint16_t inside = (uint16_t)(extras_packed_starts[unit] - bank_start);
    return squeezed_setup.store + load->address - plain.address +
           WORD_BYTES * (bank_start + inside);
}

__attribute__((noinline)) static load_result_t load_compressed(load_t *load, fetcher_t *fetch)
{
    uint32_t room[ROOM_WORDS];
    const uint32_t unit = squeezed_unit_of(load->key);
    const uint32_t words = (uint16_t)(extras_packed_starts[unit + 1] - extras_packed_starts[unit]);
    const uint32_t saved_bytes = load->size_bytes - WORD_BYTES * (words + 1);
    const uint32_t *stored = room + ROOM_WORDS - words;
    if (!fetch(address_of(load, unit), room + ROOM_WORDS - words, WORD_BYTES * words))
        return LOAD_READ_FAILED;
    const uint32_t check = *stored++;
    if (saved_bytes > 0)
        squeeze_codec_expand(extras_codec_tables, (const uint8_t *)stored,
                             (const uint8_t *)(room + ROOM_WORDS), (uint8_t *)room,
                             load->size_bytes - sizeof(squeezed_header_t));
    squeezed_reserve(load);
    const uint32_t mask = port_mask();
    squeezed_state.bytes_loaded -= saved_bytes;
    port_unmask(mask);
    return squeezed_install(load, saved_bytes > 0 ? room : stored, check);
}

/* The plain loader is not called, and so is not linked. */
#define LOAD_COMPRESSED(load, loader, fetch) load_compressed(load, fetch)
WRAP_LOADERS(LOAD_COMPRESSED)
