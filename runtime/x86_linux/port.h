/* What the files of the Linux x86-64 port share. */
#ifndef RUNTIME_X86_LINUX_PORT_H
#define RUNTIME_X86_LINUX_PORT_H

#include "runtime/fragrt.h"
#include "runtime/x86_linux/gates.h"
#include "runtime/x86_linux/setup.h"

#pragma GCC visibility push(hidden)

enum { R8, R9, R10, R11, R12, R13, R14, R15, RDI, RSI, RBP, RBX, RDX, RAX, RCX, REGISTER_COUNT };

/* A destination is an address, or this bit and the token of a place in a unit. */
#define DESTINATION_TOKEN ((uint64_t)1 << 63)

typedef struct {
    uint64_t flags;
    uint64_t registers[REGISTER_COUNT];
    volatile uint64_t kind;
    volatile uint64_t exit_stack; /* GATE_EXIT_BYTES below the stack pointer to go on with */
    volatile uint64_t destination;
} frame_t;

_Static_assert(offsetof(frame_t, registers) == FRAME_REGISTERS, "gates.S knows the frame");
_Static_assert(offsetof(frame_t, kind) == FRAME_KIND, "gates.S knows the frame");
_Static_assert(offsetof(frame_t, exit_stack) == FRAME_STACK, "gates.S knows the frame");
_Static_assert(sizeof(frame_t) + GATE_EXIT_BYTES <= FRAME_BYTES, "the exit lies above the frame");

/* Labels in gates.S and runtime.ld. */
extern const uint8_t gates[], gate_arriving[], gate_saving[], gate_saved[], gate_restoring[],
    gate_restored[], gate_leaving[], signal_restorer[], code_end[];
extern const linux_setup_t port_setup;

extern fragrt_t port_rt;
extern volatile uint64_t port_owner;

static inline uint64_t port_base(void)
{
    return (uint64_t)gates + (uint64_t)port_setup.base;
}

/* Called by gates.S. port_pass returns the next owner. */
void port_arrive(frame_t *frame);
uint64_t port_pass(frame_t *frame);

/* Turns the operands at `stack`, the first of which is `top`, into the frame's destination and
 * stack, unless that is done. */
void port_decode(frame_t *frame, uint64_t stack, uint64_t top);

/* Stops the program if it is about to run a system call at `address` that starts a thread. */
void port_refuse_thread(uint64_t address, const uint64_t *registers);

void port_say(const char *line);

/* Makes it safe to use the buffer, although a signal interrupted its owner. */
void signal_take_over(uint64_t stack);

/* Has a handler that is about to leave paged code return to signal_restorer. */
uint64_t signal_divert(uint64_t target, uint64_t stack);

typedef struct signal_context signal_context_t;
void signal_prepare_return(signal_context_t *context, uint8_t *room_for_frame);

/* FRAGRT_STATS. stats_open takes the stack as the kernel left it. */
void stats_open(const uint64_t *start_stack);
void stats_update(void);

#pragma GCC visibility pop

#endif
