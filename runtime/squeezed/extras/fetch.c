/* Reads from the store into memory of the caller's own, under the rules that each driver has. */
#include "runtime/squeezed/extras/extras.h"
#include "runtime/squeezed/staging.h"

/* Returns whether anything changed. */
static bool copy(uint32_t *to, const volatile uint32_t *from, uint32_t size_bytes)
{
    uint32_t difference = 0;
    for (; size_bytes > 0; size_bytes -= sizeof *to) {
        const uint32_t word = *from++;
        difference |= *to ^ word;
        *to++ = word;
    }
    return difference != 0;
}

EXPORTED bool extras_fetch(uint32_t address, uint32_t *to, uint32_t size_bytes)
{
    if (!squeezed_setup.read) {
        copy(to, (const uint32_t *)address, size_bytes);
        return true;
    }
    const uint32_t mask = port_mask();
    squeezed_state.is_reading = true;
    const int failed = ((squeezed_reader_t *)squeezed_setup.read)(address, to, size_bytes);
    squeezed_state.is_reading = false;
    port_unmask(mask);
    return !failed;
}

/* If another read may have written over its place, it reads until it gets the same twice. */
EXPORTED bool extras_fetch_blocking(uint32_t address, uint32_t *to, uint32_t size_bytes)
{
    for (uint32_t failures = 0;; failures++) {
        const uint32_t claim = claim_place(failures);
        uint32_t *staged = place_of(claim);
        const int error =
            ((squeezed_reader_t *)squeezed_setup.read_blocking)(address, staged, size_bytes);
        const bool has_changed = copy(to, staged, size_bytes);
        const bool was_alone = end_claim(claim, LOAD_DAMAGED) != LOAD_SPOILED;
        if (error == LOAD_CANNOT_BLOCK && squeezed_setup.read)
            return extras_fetch(address, to, size_bytes);
        if (error || was_alone || (failures > 0 && !has_changed))
            return !error;
    }
}
