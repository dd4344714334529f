/* The store of a device image (setup.h), read as memory or, with PORT_READS, through fragrt_read.
 * Whatever comes from it is checked before it is used, and read again if it is wrong. */
#include "runtime/firmware/port.h"

#ifndef PORT_READS
#define PORT_READS 0
#endif

/* Returns where the bytes are: at `to`, or still in the store. NULL if the read failed. */
static const void *fetch(uint32_t address, void *to, uint32_t size_bytes)
{
    if (!PORT_READS)
        return (const void *)address;
    return port_call(address, to, size_bytes, port_setup.read) == 0 ? to : NULL;
}

static bool has_come(const void *fetched)
{
    return !PORT_READS || fetched;
}

/* Returns the new number of failed attempts. */
NOINLINE static uint32_t count_failure(uint32_t failures, bool came)
{
    if (++failures < ATTEMPTS)
        return failures;
    port_report(came ? UNIT_DAMAGED : READ_FAILED);
    return 0;
}

bool fragrt_store_locate(fragrt_t *rt, uint32_t address, uint32_t *token)
{
    const uint32_t not_code = fragrt_token_of_address(rt, 0);
    for (uint32_t failures = 0;;) {
        uint32_t room;
        const uint32_t *word = fetch(setup_of(rt)->directory + 2 * address, &room, sizeof room);
        if (has_come(word)) {
            *token = *word * FIRMWARE_UNSCRAMBLE - setup_of(rt)->seed - address;
            if (*token <= not_code)
                return *token != not_code;
        }
        failures = count_failure(failures, has_come(word));
    }
}

void fragrt_store_describe(fragrt_t *rt, fragrt_unit_t *unit)
{
    for (uint32_t failures = 0;;) {
        firmware_row_t room;
        const firmware_row_t *row =
            fetch(setup_of(rt)->store + unit->number * sizeof room, &room, sizeof room);
        if (has_come(row)) {
            const uint32_t size_and_blueprint = row->size_and_blueprint;
            unit->start = row->start;
            unit->check = row->check;
            unit->stored_bytes = unit->code_bytes = size_and_blueprint & 0xffff;
            unit->blueprint = size_and_blueprint >> 16;
            if (FRAGRT_EXPANDS && size_and_blueprint >> FIRMWARE_COMPRESSED_SHIFT) {
                unit->stored_bytes = size_and_blueprint >> FIRMWARE_COMPRESSED_SHIFT;
                unit->blueprint &= BLUEPRINT_ALL_BITS;
            }
            if (row->guard == firmware_guard(setup_of(rt)->seed + unit->number, unit->start,
                                             unit->check, size_and_blueprint))
                return;
        }
        failures = count_failure(failures, has_come(row));
    }
}

/* Each word is read once, so what was checked is what runs. */
NOINLINE static uint32_t copy_and_check(uint32_t *to, const uint32_t *from, const uint32_t *end,
                                        uint32_t check)
{
    uint32_t factor = FIRMWARE_UNSCRAMBLE;
    __asm__("" : "+r"(factor)); /* or it would be loaded for each word */
    do {
        const uint32_t word = *from++;
        *to++ = word;
        check = firmware_mix(check, word) * factor;
    } while (to != end);
    return check;
}

/* A compressed unit is checked with zeros up to a whole word, which only the mapped store has. */
bool fragrt_store_copy(fragrt_t *rt, const fragrt_unit_t *unit, uint8_t *code)
{
    const uint32_t size_bytes = FRAGRT_EXPANDS ? unit->stored_bytes : unit->code_bytes;
    uint32_t *end = (uint32_t *)(code + (FRAGRT_EXPANDS ? (size_bytes + 3) & ~3U : size_bytes));
    for (uint32_t failures = 0;;) {
        if (FRAGRT_EXPANDS && PORT_READS)
            end[-1] = 0;
        const uint32_t *from = fetch(unit->start, code, size_bytes);
        if (has_come(from) &&
            copy_and_check((uint32_t *)code, from, end, FIRMWARE_FIRST_CHECK) == unit->check)
            return !FRAGRT_EXPANDS || size_bytes == unit->code_bytes ||
                   fragrt_expand(rt, unit, code);
        failures = count_failure(failures, has_come(from));
    }
}
