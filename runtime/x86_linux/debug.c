/* A debugger breaks on one empty function. All threads call the first copy's, as the others may
 * have been copied with that breakpoint in them. */
#include "runtime/x86_linux/debug.h"

#include "runtime/x86_linux/state.h"
#include "runtime/x86_linux/system.h"

#define ALL_BUT_SIGTRAP (~((uint64_t)1 << (5 - 1)))

#pragma GCC visibility push(hidden)
extern debug_t port_debug;                                 /* runtime.ld */
void debug_hook(debug_event_t event, const uint8_t *code); /* gates.S */
#pragma GCC visibility pop

void debug_start(void)
{
    debug_t *first = &PORT_SHARED(port_debug);
    port_debug.buffer = (uint64_t)port_rt.buffer;
    port_debug.buffer_bytes = port_setup.layout.buffer_bytes;
    port_debug.cells = (uint64_t)port_rt.cells;
    port_debug.cell_count = port_rt.cell_count;
    while (first != &port_debug &&
           !__atomic_compare_exchange_n(&first->next, &port_debug.next, &port_debug, false,
                                        __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
        continue;
}

/* Signals wait, because signals.c would take the hook for part of a gate. */
void debug_tell(debug_event_t event, const uint8_t *code)
{
    uint8_t watched = 0;
    for (size_t i = 0; i < sizeof port_debug.watched; i++)
        watched |= PORT_SHARED(port_debug).watched[i];
    if (!watched)
        return;
    const uint64_t mask = system_set_signal_mask(ALL_BUT_SIGTRAP);
    PORT_SHARED(debug_hook)(event, code);
    system_set_signal_mask(mask);
}

void debug_tell_of_unit(debug_event_t event, const uint8_t *code)
{
    const uint32_t bit = fragrt_key_at(&port_rt, code) % DEBUG_WATCH_BITS;
    if (PORT_SHARED(port_debug).watched[bit / 8] >> bit % 8 & 1)
        debug_tell(event, code);
}
