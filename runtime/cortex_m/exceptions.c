/* A handler may evict the code that it interrupted, and a scheduler may keep that code's frame for
 * any time. So every exception starts here, and a place in the buffer that its frame holds becomes
 * a name, which is good wherever the unit is. Every return from an exception comes here too, and
 * the name, or the original address in a frame that the firmware built, becomes a place again.
 *
 * The gates run unmasked for a few instructions. Each such stretch is begun again or has its one
 * pointer into the buffer named. */
#include "runtime/cortex_m/port.h"

typedef struct {
    uint32_t r0, r1, r2, r3, r12, lr, pc, xpsr;
} frame_t;

enum { RETURN_TO_PROCESS = 1 << 2, RETURN_WITHOUT_FLOATS = 1 << 4, FLOAT_WORDS = 18 };
enum { HARD_FAULT = 3, USAGE_FAULT = 6, GATE_SAVED_WORDS = 4 };

/* The runtime and resident code lie at addresses that the removed text had, so a frame says in a
 * reserved bit which of the two its pc means. */
enum { XPSR_PADDED_SHIFT = 9, XPSR_IS_PLACE = 1 << 23, XPSR_CONTINUATION = 0xfc00 };

static frame_t *frame_of(uint32_t *stack, uint32_t exc_return)
{
    if (exc_return & RETURN_TO_PROCESS)
        __asm__ volatile("mrs %0, psp" : "=r"(stack));
    return (frame_t *)stack;
}

/* The stack as the interrupted code had it. */
static uint32_t *stack_above(frame_t *frame, uint32_t exc_return)
{
    return (uint32_t *)(frame + 1) + (frame->xpsr >> XPSR_PADDED_SHIFT & 1) +
           (PORT_V7 && !(exc_return & RETURN_WITHOUT_FLOATS) ? FLOAT_WORDS : 0);
}

static bool is_between(uint32_t pc, const uint8_t *first, const uint8_t *end)
{
    return pc - (uint32_t)first < (uint32_t)(end - first);
}

/* An exit may be linked, or its unit may move, before the code goes on. So code that is inside one
 * is moved on to the gate. */
static void leave_exit(frame_t *frame)
{
    const uint16_t *code = (const uint16_t *)frame->pc;
    uint32_t gate = (uint32_t)gates + THUMB_GATE_EXIT + (PORT_V7 ? 0 : 2);
    if (code[-1] == THUMB_EXIT_PUSH && code[0] == THUMB_EXIT_CALL && code[1] >= 0xf800) {
        frame->lr = frame->pc + 5;
    } else if (PORT_V7) {
        if (code[0] != (THUMB_TRAMPOLINE_V7 & 0xffff) || code[1] != THUMB_TRAMPOLINE_V7 >> 16)
            return;
    } else {
        const uint32_t *words = (const uint32_t *)((frame->pc + (code[0] == 0xb401 ? 2 : 0)) & ~3U);
        if (words[0] != THUMB_TRAMPOLINE_V6 || words[1] != gate - 1)
            return;
        gate -= code[0] == 0xb401 ? 0 : 2;
    }
    frame->pc = gate;
}

static bool holds_exit_in_lr(const frame_t *frame)
{
    enum { BEFORE_R2_BYTES = PORT_V7 ? 6 : 10 };
    const uint8_t *gate = gates + THUMB_GATE_EXIT;
    return is_between(frame->pc, gate,
                      frame->r2 == FROM_EXIT ? gate_masked : gate + BEFORE_R2_BYTES) &&
           port_in_buffer(frame->lr);
}

/* On ARMv6-M the flags are in r3 by then. */
static void look_up_again(frame_t *frame)
{
    frame->pc = (uint32_t)gates + THUMB_GATE_LOOKUP + (PORT_V7 ? 0 : 4);
    frame->xpsr &= ~(uint32_t)XPSR_CONTINUATION;
}

/* An exception that comes just as another starts or returns finds that one's frame unnamed too. */
static void name_frames(frame_t *frame, uint32_t exc_return)
{
    for (;;) {
        uint32_t *stack = stack_above(frame, exc_return);
        const uint32_t pc = frame->pc;
        exc_return = 0;
        if (is_between(pc, gate_exception, gate_exception_masked)) {
            exc_return = frame->lr;
        } else if (is_between(pc, gate_finish, gate_leave + 2) || pc == (uint32_t)gate_unmasked) {
            stack += GATE_SAVED_WORDS + 1;
            if (port_is_exc_return(stack[-1]))
                exc_return = stack[-1];
            if (exc_return || port_in_buffer(stack[-1])) {
                frame->r2 = port_name(stack[-1]);
                look_up_again(frame);
            }
        } else if (is_between(pc, gates + THUMB_GATE_LOOKUP + 4, gate_finish)) {
            look_up_again(frame);
        } else if (port_in_buffer(pc)) {
            leave_exit(frame);
        }
        if (holds_exit_in_lr(frame))
            frame->lr = port_name(frame->lr - 1 - THUMB_EXIT_TOKEN);
        frame->pc = port_name(frame->pc);
        if (frame->pc < CORTEX_M_NAME)
            frame->xpsr |= XPSR_IS_PLACE;
        if (!exc_return)
            return;
        frame = frame_of(stack, exc_return);
    }
}

/* Returns the handler. The trap of an unprivileged gate has none: its work is done on the way back.
 */
VISIBLE uint32_t port_suspend(uint32_t *stack, uint32_t exc_return)
{
    uint32_t number;
    __asm__ volatile("mrs %0, ipsr" : "=r"(number));
    frame_t *frame = frame_of(stack, exc_return);
    if (frame->pc == (uint32_t)gate_trap && number <= USAGE_FAULT && number >= HARD_FAULT) {
        if (frame->r2 == FROM_EXIT) {
            frame->r2 =
                frame->lr >= CORTEX_M_NAME ? frame->lr : CORTEX_M_NAME + port_token_at(frame->lr);
            port_take_exit(frame->lr); /* for its link */
            frame->lr = stack_above(frame, exc_return)[GATE_SAVED_WORDS];
        }
        frame->xpsr |= XPSR_IS_PLACE;
        return exc_return;
    }
    name_frames(frame, exc_return);
    return port.vectors[number];
}

void port_resume(uint32_t *stack, uint32_t exc_return)
{
    frame_t *frame = frame_of(stack, exc_return);
    if (!(frame->xpsr & XPSR_IS_PLACE))
        frame->pc = port_resolve(frame->pc) & ~1U;
    else if (frame->pc == (uint32_t)gate_trap && frame->r2 != FROM_EXIT) {
        stack_above(frame, exc_return)[GATE_SAVED_WORDS] = port_jump(frame->r2, &frame->lr);
        frame->pc = (uint32_t)gate_finish;
    }
    frame->xpsr &= ~(uint32_t)XPSR_IS_PLACE;
}
