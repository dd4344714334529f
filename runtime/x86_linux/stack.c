/* Chooses the stack that a slow pass runs on.
 *
 * A thread's own stack has room to spare. Any other may end right below the program's frames, as
 * those of goroutines and coroutines do, so there the pass moves to a stack of the runtime's.
 * Signals are then blocked: a handler must not run on that stack, and the kernel would not know
 * that an alternate stack is still in use. That takes two system calls, which is why not every
 * pass moves. */
#include "runtime/x86_linux/port.h"
#include "runtime/x86_linux/system.h"

enum { TRAP_FLAG = 0x100, CALLERS_BYTES = 8 << 10 };

uint64_t stack_held_signals;

static uint64_t home_start, home_bytes;

void stack_set_home(uint64_t depth_bytes)
{
    home_start = (uint64_t)__builtin_frame_address(0) - depth_bytes;
    home_bytes = depth_bytes ? depth_bytes + CALLERS_BYTES : 0;
}

static uint64_t pass(void *frame)
{
    return port_pass(frame);
}

/* A program that steps itself would be killed by a step while signals are blocked. */
uint64_t stack_pass(frame_t *frame)
{
    signal_allow_cancelling();
    if ((uint64_t)frame - home_start < home_bytes || (frame->flags & TRAP_FLAG))
        return port_pass(frame);
    const uint64_t mask = system_set_signal_mask(UINT64_MAX);
    stack_held_signals = ~mask;
    const uint64_t owner = system_call_on_stack(frame, pass, port_own(port_setup.stack_top));
    stack_held_signals = 0;
    system_set_signal_mask(mask);
    return owner;
}
