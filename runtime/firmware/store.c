/* The store of a device image (setup.h), read as memory or, with PORT_READS, through fragrt_read.
 * Whatever comes from it is checked before it is used, and read again if it is wrong. */
#include "formats/image/fold.h"
#include "runtime/firmware/port.h"

#ifndef PORT_READS
#define PORT_READS 0
#endif

/* Whether a unit may take fewer bytes in the store than in the buffer. */
#if FRAGRT_EXPANDS || FRAGRT_UNFOLDS
#define MAY_SHRINK true
#else
#define MAY_SHRINK false
#endif

/* Each word is read once, so what was checked is what runs. A port may have a faster one. */
#ifdef PORT_CHECKS
uint32_t copy_and_check(uint32_t *to, const uint32_t *from, const uint32_t *end, uint32_t check);
#else
NOINLINE static uint32_t copy_and_check(uint32_t *to, const uint32_t *from, const uint32_t *end,
                                        uint32_t check)
{
    uint32_t factor = FIRMWARE_CHECK_FACTOR;
    __asm__("" : "+r"(factor)); /* or it would be loaded for each word */
    do
        check = firmware_mix(check, PORT_READS ? *to++ : (*to++ = *from++)) * factor;
    while (to != end);
    return check;
}
#endif

/* Fills `to` with whole words from `offset` in the store, whose check comes to 0. */
NOINLINE static void obtain(uint32_t offset, void *to, uint32_t size_bytes)
{
    const uint32_t address = port_setup.store + offset;
    for (uint32_t failures = 1;; failures++) {
        const bool has_come =
            !PORT_READS || port_call(address, to, size_bytes, port_setup.read) == 0;
        if (has_come &&
            copy_and_check(to, (const uint32_t *)address, (uint32_t *)((uint8_t *)to + size_bytes),
                           port_setup.seed + offset) == 0)
            return;
        if (failures == ATTEMPTS) {
            port_report(has_come ? UNIT_DAMAGED : READ_FAILED);
            failures = 0;
        }
    }
}

bool fragrt_store_locate(fragrt_t *rt, uint32_t address, uint32_t *token)
{
    const firmware_setup_t *setup = setup_of(rt);
    firmware_memo_t *memo = (firmware_memo_t *)setup->memos + (address / 2 & setup->memo_mask);
    *token = memo->token;
    if (memo->key == address + 1)
        return true;
    const uint16_t *starts = (const uint16_t *)setup->page_starts;
    const uint32_t *segment = (const uint32_t *)setup->segments + address / FIRMWARE_SEGMENT_BYTES;
    uint32_t halfwords = (uint16_t)(address / 2);
    uint32_t page = segment[0];
    for (uint32_t end = segment[1], middle; (middle = (page + end) / 2) != page;) {
        if (starts[middle] <= halfwords)
            page = middle;
        else
            end = middle;
    }
    halfwords -= starts[page];
    firmware_page_t room;
    obtain(page * sizeof room, &room, sizeof room);
    for (const uint32_t *run = room.runs; run != &room.check; run++) {
        const uint32_t last = *run % FIRMWARE_RUN_HALFWORDS;
        if (halfwords <= last) {
            *token = 2 * (*run / FIRMWARE_RUN_HALFWORDS + halfwords);
            if (*run < FIRMWARE_RUN_HALFWORDS)
                return false;
            *memo = (firmware_memo_t){address + 1, *token};
            return true;
        }
        halfwords -= last + 1;
    }
    return false;
}

void fragrt_store_describe(fragrt_t *rt, fragrt_unit_t *unit)
{
    const firmware_setup_t *setup = setup_of(rt);
    const uint32_t *row = (const uint32_t *)setup->rows + unit->number;
    const uint32_t band = ((const uint32_t *)setup->bands)[unit->number / FIRMWARE_BAND_UNITS];
    const uint32_t start = firmware_start_after(row[0] >> FIRMWARE_END_SHIFT);
    unit->start = band + (start - band) % FIRMWARE_END_RANGE;
    unit->code_bytes = 4 * (row[1] % (1 << FIRMWARE_END_SHIFT) >> FIRMWARE_SIZE_SHIFT) + 4;
    unit->stored_bytes = MAY_SHRINK ? ((row[1] >> FIRMWARE_END_SHIFT) - start) % FIRMWARE_END_RANGE
                                    : unit->code_bytes;
    unit->blueprint = row[1] % (1 << FIRMWARE_SIZE_SHIFT);
}

bool fragrt_store_copy(fragrt_t *rt, const fragrt_unit_t *unit, uint8_t *code)
{
    if (!MAY_SHRINK || unit->stored_bytes == unit->code_bytes) {
        obtain(unit->start, code, unit->code_bytes);
        ((uint32_t *)code)[1] = IMAGE_WIDE_UNIT_KEY + 2 * unit->number;
        return true;
    }
#if FRAGRT_EXPANDS
    obtain(unit->start, code, firmware_start_after(unit->stored_bytes));
    return fragrt_expand(rt, unit, code);
#else
    obtain(unit->start, code, unit->stored_bytes + sizeof(uint32_t));
    fold_expand((const fold_tables_t *)setup_of(rt)->tables, unit->number, code, unit->stored_bytes,
                unit->code_bytes);
    return true;
#endif
}
