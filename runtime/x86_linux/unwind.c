/* Lets a library's signal handler throw an exception, or cancel the thread, out of the buffer.
 *
 * The packer adds one entry to the program's index of unwind entries, for the runtime and all that
 * lies above it. An unwinder that meets an address there calls the entry's personality routine,
 * which detaches the signal's context as a door would. The entry's rules then read the context
 * again, and find an instruction of the original program. The rules are in unwind_rules.inc. */
#include "formats/base/le.h"
#include "runtime/x86_linux/port.h"

enum { CONTINUE_UNWINDING = 8 };

#pragma GCC visibility push(hidden)
extern const uint8_t unwind_pattern[], unwind_pattern_end[], unwind_dead_end[];
#pragma GCC visibility pop

/* The rules need two addresses, and nothing relocates the runtime. */
void unwind_start(void)
{
    uint8_t *entry = (uint8_t *)port_origin() + UNWIND_AT;
    const uint64_t size_bytes = (uint64_t)unwind_pattern_end - (uint64_t)unwind_pattern;
    __builtin_memcpy(entry, unwind_pattern, size_bytes);
    for (uint64_t at = 0; at + sizeof(uint64_t) <= size_bytes; at++) {
        const uint64_t word = le_get64(unwind_pattern + at);
        if (word == UNWIND_ORIGIN || word == UNWIND_BASE)
            le_put(entry + at, word == UNWIND_ORIGIN ? port_origin() : port_base(), sizeof word);
    }
}

static void detach_in_own_copy(void)
{
    if (port_owner != OWNER_NONE)
        signal_take_over((uint64_t)__builtin_frame_address(0));
}

/* The runtime cannot call the unwinder to ask, but each keeps the frame's address in these words.
 */
static bool is_at_dead_end(const uint64_t *context)
{
    enum { SEARCHED_WORDS = 24 };
    for (uint32_t i = 0; i < SEARCHED_WORDS; i++)
        if (context[i] == (uint64_t)unwind_dead_end)
            return true;
    return false;
}

/* To end the stack there would skip the program's handlers and destructors, if it has any. */
int unwind_detach(int version, int actions, uint64_t kind, void *exception, const uint64_t *context)
{
    (void)version, (void)actions, (void)kind, (void)exception;
    if (port_setup.bank_count > 0 && is_at_dead_end(context))
        port_stop("fragrt: an exception or a cancellation from a signal's handler cannot unwind "
                  "out of the code buffer; raise it only for faults, and with libgcc's unwinder\n");
    IN_COPY(thread_find_copy(), detach_in_own_copy)();
    return CONTINUE_UNWINDING;
}
