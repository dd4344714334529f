/* The context that the kernel saves for a signal's handler. */
#ifndef RUNTIME_X86_LINUX_CONTEXT_H
#define RUNTIME_X86_LINUX_CONTEXT_H

#include "runtime/x86_linux/port.h"

#pragma GCC visibility push(hidden)

/* The kernel's signal frame, from just above the handler's return address. */
struct signal_context {
    uint64_t flags, link, alternate_start, alternate_flags, alternate_bytes;
    uint64_t registers[REGISTER_COUNT], rsp, rip, rflags;
    uint16_t cs, other_segments[3];
    uint64_t error, trap, old_mask, fault_address, vector_state;
    uint64_t real_rip, shown_rip, shown_rsp, reserved[5]; /* the kernel uses none of these */
    uint64_t mask;
    int32_t number, info_errno, info_code, info_padding;
    uint64_t info_address;
};

/* The kernel sets the link to 0 and never reads it. Once the runtime has seen the context, the link
 * is a destination with a token, or one of these. */
enum { CONTEXT_DETACHED = 1, CONTEXT_OUTSIDE = 2 };

/* Turns the context of the buffer's owner into one that the original program could have had.
 * Returns false, and changes nothing, if it is not the owner's. */
bool context_detach(signal_context_t *context);

/* Whether the instruction is a door's or a hop's jump to its stub. */
bool context_is_at_stub_jump(uint64_t rip);

/* For a context that did not depend on the buffer. */
void context_note_outside(signal_context_t *context);

/* Whether it is about to run a short pad, and not the paged instruction that once lay there. */
bool context_is_at_short_pad(const signal_context_t *context);

/* Whether the program must go on through a gate, and if so, where to. */
bool context_needs_gate(const signal_context_t *context);
uint64_t context_destination(const signal_context_t *context);

#pragma GCC visibility pop

#endif
