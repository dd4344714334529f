/* Reads from the store into memory of the caller's own, under the rules that each driver has. */
#include "runtime/squeezed/extras/extras.h"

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

/* It takes its turn at the staging places as store_blocking.c does. If another read may have
 * written over its place, it reads until it gets the same twice. */
EXPORTED bool extras_fetch_blocking(uint32_t address, uint32_t *to, uint32_t size_bytes)
{
    squeezed_state_t *state = &squeezed_state;
    for (bool is_first = true;; is_first = false) {
        uint32_t mask = port_mask();
        const uint32_t turn = state->reads_begun++;
        const uint32_t alone = turn + state->reads_ended + 2;
        port_unmask(mask);
        uint32_t *staged =
            (uint32_t *)(squeezed_setup.staging + turn % 2 * squeezed_setup.staging_bytes);
        const int failed =
            ((squeezed_reader_t *)squeezed_setup.read_blocking)(address, staged, size_bytes);
        const bool has_changed = copy(to, staged, size_bytes);
        mask = port_mask();
        const bool was_alone = state->reads_begun + ++state->reads_ended == alone;
        port_unmask(mask);
        if (failed || was_alone || (!is_first && !has_changed))
            return !failed;
    }
}
