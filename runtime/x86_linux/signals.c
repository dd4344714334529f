/* Signals, without wrapping sigaction and without a system call on a miss.
 *
 * If code comes in through a door while the buffer has an owner, a signal has interrupted that
 * owner, and the kernel's context for it is further up the stack. Before the buffer may change,
 * that context is found and detached (context.c). When the handler returns, the runtime finds the
 * code to go on with. So it does if a handler has changed the address in any other context, as that
 * may now be in the middle of paged code. */
#include "runtime/x86_linux/context.h"
#include "runtime/x86_linux/system.h"

enum {
    USER_CODE_SEGMENT = 0x33,
    CANCEL_SIGNAL = 32,
    VECTOR_STATE_REACH = 1024, /* it lies just above the context */
    SEARCH_BYTES = 1 << 20     /* how deep in its own frames a library's handler may be */
};

/* Where the handlers of changed contexts return to: the C library's restorer. */
static uint64_t library_restorer;

static bool watches_exits, has_put_off;

/* Unwinders know only the first copy's. */
static uint64_t own_restorer(void)
{
    return (uint64_t)signal_restorer - thread_code_distance;
}

static signal_context_t *find_context(uint64_t stack, uint64_t reach_bytes)
{
    uint64_t checked = stack;
    for (uint64_t at = (stack + 15) & ~(uint64_t)15; at - stack < reach_bytes; at += 16) {
        for (; checked < at + sizeof(signal_context_t); checked += LINUX_PAGE_BYTES) {
            if (!system_can_read(checked))
                return NULL;
            checked -= checked % LINUX_PAGE_BYTES;
        }
        signal_context_t *context = (signal_context_t *)at;
        if (context->vector_state - (uint64_t)(context + 1) < VECTOR_STATE_REACH &&
            context->cs == USER_CODE_SEGMENT && context->link == 0)
            return context;
    }
    return NULL;
}

static bool changed_stacks(const signal_context_t *context)
{
    return (uint64_t)context - context->alternate_start < context->alternate_bytes &&
           context->rsp - context->alternate_start > context->alternate_bytes;
}

/* Handlers may be stacked, so the search goes on past each context. One that lies right above the
 * door or gate in progress is live, and its stack pointer is followed. Any other may be left over
 * from an earlier signal, and point past the owner's. If there is no owner's context, a library's
 * handler has jumped out, and the owner will never come back. */
static void detach_owner(uint64_t stack)
{
    uint64_t live_below = stack;
    for (bool first = true;; first = false) {
        signal_context_t *context = find_context(stack, SEARCH_BYTES);
        if (!context)
            break;
        if (context_detach(context)) {
            uint64_t *return_address = (uint64_t *)context - 1;
            /* A paged handler is diverted only as it leaves: till then it can unwind its frame. */
            uint64_t *restorer = &PORT_SHARED(library_restorer);
            if (first && (uint64_t)return_address == stack &&
                (!*restorer || *restorer == *return_address))
                *restorer = *return_address;
            else
                *return_address = own_restorer();
            return;
        }
        const bool follows = (uint64_t)context - 8 <= live_below || changed_stacks(context);
        const bool in_gate = port_is_between(context->rip, gates, code_end) ||
                             port_is_between(context->rip + thread_code_distance, gates, code_end);
        stack = follows ? context->rsp : (uint64_t)context + 1;
        live_below =
            follows ? stack + GATE_EXIT_BYTES + (in_gate ? GATE_STACK_BYTES + FRAME_BYTES : 0) : 0;
    }
}

/* A handler must see that a system call is about to be made: musl cancels a thread only if so. */
static bool interrupted_way_out(uint64_t stack)
{
    const signal_context_t *context = find_context(stack, GATE_EXIT_BYTES);
    return context && port_is_between(context->rip, gate_restoring, gate_leaving + 1);
}

static bool is_in_door(uint64_t rip)
{
    if (port_is_between(rip, gate_restoring, gate_leaving + 1))
        return false;
    return port_is_between(rip, gates, code_end) || rip - port_origin() < port_setup.cells ||
           context_is_at_stub_jump(rip);
}

void signal_put_off_cancelling(const frame_t *frame, uint64_t stack)
{
    signal_context_t *context =
        frame->registers[RDI] == CANCEL_SIGNAL ? find_context(stack + 8, 1) : NULL;
    if (!context || frame->registers[RDX] != (uint64_t)context || !is_in_door(context->rip))
        return;
    const uint64_t process = (uint64_t)system_call3(__NR_getpid, 0, 0, 0);
    system_set_signal_mask(UINT64_MAX);
    system_call3(__NR_tgkill, process, (uint64_t)system_call3(__NR_gettid, 0, 0, 0), CANCEL_SIGNAL);
    context->mask |= 1UL << (CANCEL_SIGNAL - 1);
    has_put_off = true;
    signal_go_back(context);
}

void signal_allow_cancelling(void)
{
    const uint64_t set = 1UL << (CANCEL_SIGNAL - 1);
    if (!has_put_off)
        return;
    has_put_off = false;
    system_call(__NR_rt_sigprocmask, SIG_UNBLOCK, (uint64_t)&set, 0, sizeof set, 0, 0);
}

void signal_watch_exits(void)
{
    if (watches_exits || !PORT_SHARED(library_restorer))
        return;
    watches_exits = true;
    links_undo_all();
}

void signal_take_over(uint64_t stack)
{
    const uint64_t mask = system_set_signal_mask(UINT64_MAX);
    if (port_owner == OWNER_KERNEL)
        port_owner = interrupted_way_out(stack) ? OWNER_BUFFER : OWNER_NONE;
    if (port_owner != OWNER_NONE) { /* unless a later signal has done all this */
        detach_owner(stack);
        if (port_rt.loading)
            port_reset();
        links_mend();
        signal_watch_exits();
        port_owner = OWNER_NONE;
    }
    system_set_signal_mask(mask);
}

/* Whether this is the stack with which the kernel starts a handler. A stack that is aligned
 * otherwise may be empty, and end at a page that cannot be read. */
static bool is_handlers(uint64_t stack)
{
    return stack % 16 == 8 && *(const uint64_t *)stack == PORT_SHARED(library_restorer);
}

bool signal_note_handler(uint64_t stack)
{
    if (!watches_exits || !is_handlers(stack))
        return false;
    signal_context_t *context = find_context(stack + 8, 1);
    if (context)
        context_note_outside(context);
    return true;
}

/* Any other return to a library cannot end a handler. The stack's alignment tells it from a tail
 * call, which may. */
bool signal_watches(const pass_t *pass)
{
    const bool returns_to_library = pass->kind == X86_GATE_RETURN && pass->stack % 16 == 0 &&
                                    pass->target - port_base() >= port_setup.text_bytes;
    return watches_exits && (!returns_to_library || pass->target == PORT_SHARED(library_restorer));
}

uint64_t signal_divert(uint64_t target, uint64_t stack)
{
    if (!watches_exits)
        return target;
    if (target == PORT_SHARED(library_restorer))
        return context_needs_gate((signal_context_t *)stack) ? own_restorer() : target;
    if (is_handlers(stack) && context_needs_gate((signal_context_t *)(stack + 8)))
        *(uint64_t *)stack = own_restorer(); /* a tail call to a library */
    return target;
}

static uint64_t resume(void *argument)
{
    signal_context_t *context = argument;
    injections_note(context);
    if (context_is_at_short_pad(context))
        return 0;
    stack_held_signals = ~context->mask;
    context->rip = port_resume(context_destination(context), context->registers);
    stack_held_signals = 0;
    if (port_owner == OWNER_NONE)
        injections_release(context->rsp);
    return 0;
}

static void resume_in_own_copy(signal_context_t *context)
{
    if (port_owner != OWNER_NONE)
        signal_take_over(context->rsp);
    system_call_on_stack(context, resume, port_own(port_setup.stack_top));
}

/* Loads the code that the program goes on with, and puts its place in the context. Signals stay
 * blocked until the kernel has restored that, so the program's own stack is not touched. */
void signal_prepare_return(signal_context_t *context)
{
    system_set_signal_mask(UINT64_MAX);
    IN_COPY(thread_find_copy(), resume_in_own_copy)(context);
}
