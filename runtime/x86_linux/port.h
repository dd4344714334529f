/* What the files of the Linux x86-64 port share. */
#ifndef RUNTIME_X86_LINUX_PORT_H
#define RUNTIME_X86_LINUX_PORT_H

#include "runtime/x86_linux/gates.h"
#include "runtime/x86_linux/state.h"

#pragma GCC visibility push(hidden)

enum { R8, R9, R10, R11, R12, R13, R14, R15, RDI, RSI, RBP, RBX, RDX, RAX, RCX, REGISTER_COUNT };

/* A destination is an address, or this bit and the token of a place in a unit. */
#define DESTINATION_TOKEN ((uint64_t)1 << 63)

typedef struct {
    uint64_t flags;
    volatile uint64_t kind;
    volatile uint64_t exit_stack; /* GATE_EXIT_BYTES below the stack pointer to go on with */
    volatile uint64_t destination;
    uint64_t exits[2]; /* the exit stack is one of these, or the operand of a deep gate */
    uint64_t registers[REGISTER_COUNT];
} frame_t;

_Static_assert(offsetof(frame_t, registers) == FRAME_REGISTERS, "gates.S knows the frame");
_Static_assert(offsetof(frame_t, kind) == FRAME_KIND, "gates.S knows the frame");
_Static_assert(offsetof(frame_t, exit_stack) == FRAME_STACK, "gates.S knows the frame");
_Static_assert(sizeof(frame_t) == FRAME_BYTES, "gates.S knows the frame");
_Static_assert(offsetof(frame_t, exits) + GATE_EXIT_BYTES == FRAME_BYTES, "a call's exit is first");
_Static_assert(offsetof(linux_setup_t, base) == SETUP_BASE, "gates.S knows the setup");

enum { GATE_STACK_BYTES = 768 }; /* a gate's C code uses less; a signal frame takes more */

/* gates.h explains these. `at` is a distance from the first gate. */
typedef struct {
    uint16_t at, stack_distance;
    uint8_t kind, borrowed;
} step_t;

/* Labels in gates.S and runtime.ld. */
extern const uint8_t gate_arriving[], gate_saving[], gate_saved[], gate_restoring[],
    gate_restored[], gate_leaving[], signal_restorer[], code_end[], constants_end[];
extern const step_t gate_steps[], gate_steps_end[];

static inline bool port_is_call(uint64_t kind)
{
    return kind >= X86_GATE_CALL && kind <= X86_GATE_CALL_PAIRED;
}

/* Makes this copy ready to run code. */
void port_start(void);

/* Empties the buffer, whatever state it is in. */
void port_reset(void);

/* Called by gates.S. */
void port_arrive(frame_t *frame);

/* Takes a gate's frame to its destination. Returns the next owner. */
uint64_t port_pass(frame_t *frame);

/* The same for a program that is not in a gate, while signals are blocked and the buffer has no
 * owner. Sets the owner, and returns where to go on. */
uint64_t port_resume(uint64_t destination, const uint64_t *registers);

/* Called by gates.S: port_pass, on a stack that has room for it. */
uint64_t stack_pass(frame_t *frame);

/* Says that the thread's own stack reaches this far down from the caller's frame. */
void stack_set_home(uint64_t depth_bytes);

/* The signals that are blocked only for the runtime's sake, while it is on its own stack or is
 * ending a handler. */
extern uint64_t stack_held_signals;

/* Turns the operands at `stack`, the first of which is `top`, into the frame's destination and
 * stack, unless that is done. */
void port_decode(frame_t *frame, uint64_t stack, uint64_t top);

void port_say(const char *line);
_Noreturn void port_stop(const char *line);

/* A thin client has its own of these two (thin/link.c): the address that a place in a unit stands
 * for, and what must be done once the store has been used. */
uint64_t port_original_address(uint32_t token);
void port_passed(void);

/* Lets the next pass like this one skip the slow path. The gate had `operand` on the stack, and led
 * to `target`, which is `address` unless that is paged. It left the stack pointer at `stack`. */
typedef struct {
    uint64_t kind, operand, address, target, stack;
} pass_t;
void links_add(const pass_t *pass);

/* Undoes the links into and out of a stretch of the buffer, or all of them. */
void links_undo(uint32_t at, uint32_t size_bytes);
void links_undo_all(void);

/* Mends what a fast path that was cut short may have left half written. */
void links_mend(void);

/* Forgets all links, as the buffer is empty. */
void links_reset(void);

/* Called by gates.S. Returns the distance from this copy to the calling thread's. */
uint64_t thread_find_copy(void);

/* A variable or function of this copy, as it is in the copy at `distance`. */
#define IN_COPY(distance, name) (*(__typeof__(&(name)))((uint64_t) & (name) + (distance)))

/* Prepares for a thread, if the system call that has these registers would start one. */
void thread_watch(const uint64_t *registers);

/* The counts of all threads. Returns the number of buffers. */
uint32_t thread_sum_counts(fragrt_counts_t *sum, uint64_t *recalls);

/* Whether signal_divert must see each pass like this jump or return out of paged code. */
bool signal_watches(const pass_t *pass);

/* Starts watching, if any copy has had to. */
void signal_watch_exits(void);

/* Makes it safe to use the buffer, although a signal interrupted its owner. `stack` is that of the
 * code that comes in. */
void signal_take_over(uint64_t stack);

/* Returns whether a pass that leaves this stack starts a handler. It must then not be linked. */
bool signal_note_handler(uint64_t stack);

/* Has a handler that is about to leave paged code return to signal_restorer. */
uint64_t signal_divert(uint64_t target, uint64_t stack);

typedef struct signal_context signal_context_t;
void signal_prepare_return(signal_context_t *context);
_Noreturn void signal_go_back(signal_context_t *context);

/* glibc cancels a thread by unwinding from a handler, and a static program has no unwind entry for
 * a door. So if this frame starts that handler while a door is under way, the first of these does
 * not return, and the signal comes again at the second, once a gate owns the buffer. */
void signal_put_off_cancelling(const frame_t *frame, uint64_t stack);
void signal_allow_cancelling(void);

/* Notes whether the handler has put the interrupted address on the stack, for a callee to return
 * to. */
void injections_note(const signal_context_t *context);

/* Called when the program goes on, with this stack and by no call, in code that is not paged. That
 * code may return to such an address, so it is given one with a door behind it. */
void injections_release(uint64_t stack);

/* Must run before any of the program's code. The dynamic linker may call it as the resolver of an
 * address that has to be 0. */
uint64_t text_make(void);

/* Makes the unwind entry of the runtime and the buffers. */
void unwind_start(void);

/* That entry's personality routine. */
int unwind_detach(int version, int actions, uint64_t kind, void *exception,
                  const uint64_t *context);

/* FRAGRT_STATS. stats_open takes the stack as the kernel left it. */
void stats_open(const uint64_t *start_stack);
void stats_update(void);

#pragma GCC visibility pop

#endif
