/* Where fragrt_read_blocking reads to. It may sleep while other tasks run and miss.
 *
 * Its task may never come back, so it holds nothing that another could wait for: no lock, and no
 * room in the buffer, where late bytes would land in running code. It reads into one of two places
 * outside the buffer. One task at a time claims the first, so that one is sure to get on, and to
 * learn whether its unit is damaged. The rest share the second. A unit that is written over there
 * fails its check and is read again, and that does not count against the store.
 *
 * A task that keeps failing takes the claim away, as its holder may have been deleted. That holder
 * may also be alive and write late, so while it has not come back it takes more failures to show
 * damage. The state has the latest claim, and counts the claimants that have not come back. */
#ifndef RUNTIME_SQUEEZED_STAGING_H
#define RUNTIME_SQUEEZED_STAGING_H

#include "runtime/squeezed/runtime.h"

enum { FAILURES_BEFORE_TAKING = 4, FAILURES_BEYOND_DOUBT = 12 };
enum { CLAIM_HELD = 1, CLAIM_SURE = 2, CLAIM_STEP = 4 };

/* Returns 0 for the shared place. */
__attribute__((noinline, unused)) static uint32_t claim_place(uint32_t failures)
{
    squeezed_state_t *state = &squeezed_state;
    const uint32_t mask = port_mask();
    uint32_t claim = 0;
    if (!(state->claim & CLAIM_HELD) || failures >= FAILURES_BEFORE_TAKING) {
        claim = state->claim = (state->claim + CLAIM_STEP) | CLAIM_HELD | CLAIM_SURE;
        if (state->claimants++ > 0 && failures < FAILURES_BEYOND_DOUBT)
            claim -= CLAIM_SURE;
    }
    port_unmask(mask);
    return claim;
}

/* Returns the result, or LOAD_SPOILED for damage that may not be the store's. */
__attribute__((noinline, unused)) static load_result_t end_claim(uint32_t claim,
                                                                 load_result_t result)
{
    squeezed_state_t *state = &squeezed_state;
    const uint32_t mask = port_mask();
    const bool has_held = state->claim == (claim | CLAIM_SURE) && claim;
    state->claim -= has_held;
    state->claimants -= claim & CLAIM_HELD;
    port_unmask(mask);
    return result != LOAD_DAMAGED || (has_held && (claim & CLAIM_SURE)) ? result : LOAD_SPOILED;
}

/* It is worked out each time, which saves the stack a register. */
__attribute__((noinline, unused)) static uint32_t *place_of(uint32_t claim)
{
    return (uint32_t *)(squeezed_setup.staging + (claim ? 0 : squeezed_setup.staging_bytes));
}

#endif
