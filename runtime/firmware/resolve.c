/* What happens at a gate when its own look-up fails: work out where the program wants to go, and
 * find that code. */
#include "runtime/firmware/port.h"

WATCHED void fragrt_port_fail(fragrt_error_t error)
{
    for (;;)
        port_report(error);
}

#if FRAGRT_HOOKS
/* A link would hide a hit, and would be left behind by a unit that moves. */
#define MAY_LINK (!rt->policy.hit && !rt->policy.marks)
#else
#define MAY_LINK true
#endif

static uint32_t find_resident(const firmware_setup_t *setup, uint32_t token)
{
    const firmware_entry_t *entry =
        (const firmware_entry_t *)setup->entries + firmware_entry_home(token, setup->entry_mask);
    while (entry->code && entry->token != token)
        entry++;
    return entry->code;
}

/* An exit is linked when it finds its target in the buffer, so a unit that runs once costs no link.
 * Data that stays in the text may be code, and is then left alone like any other.
 * The end of the text stands for the return from port_call. */
VISIBLE uint32_t port_resolve(fragrt_t *rt, uint32_t destination, uint16_t *exit_token)
{
    const uint32_t first_address = fragrt_token_of_address(rt, 0);
    uint32_t token = destination - FIRMWARE_NAME;
    if (token >= FIRMWARE_NAMES) {
        const uint32_t address = (destination & ~1U) - setup_of(rt)->base;
        if (address > setup_of(rt)->text_bytes)
            return 0;
        token = first_address + address;
    }
    const uint32_t resident = token >= first_address ? find_resident(setup_of(rt), token) : 0;
    if (resident)
        return resident;
    if (rt->loading)
        fragrt_port_fail((fragrt_error_t)NESTED_MISS);
    rt->loading = true;
    uint8_t *unit = NULL;
    const uint8_t *code = fragrt_enter_noting(rt, token, &unit);
    rt->loading = false;
    if (!code && destination - setup_of(rt)->data >= setup_of(rt)->data_bytes)
        fragrt_port_fail((fragrt_error_t)NOT_CODE);
    if (MAY_LINK && unit && exit_token)
        port_link(rt, exit_token, unit, code);
    return (uint32_t)code;
}
