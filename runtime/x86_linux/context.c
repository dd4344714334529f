/* Makes a signal's context independent of the buffer and the gates. A gate or a unit's exit that is
 * under way is carried forward to where it was going, so the registers and the address that the
 * handler sees are those of some instruction of the original program. The handler may thus evict
 * anything, change the context, or keep it for another handler to resume. A token in the context's
 * link only spares the search for the address. */
#include "runtime/x86_linux/context.h"

#include "formats/base/le.h"
#include "runtime/store_mapped.h"
#include "runtime/x86_linux/system.h"

enum { LOW_FLAGS = 0xd5, OVERFLOW_FLAG = 0x800 };

/* No exit has this many jumps in a row, but an empty loop never ends. */
enum { MOST_JUMPS = 8 };

__attribute__((weak)) uint64_t port_original_address(uint32_t token)
{
    return port_base() + fragrt_store_origin(&port_rt, token);
}

static void send_to(signal_context_t *context, uint64_t destination)
{
    if (port_is_in_buffer(destination))
        destination = DESTINATION_TOKEN | fragrt_token_at(&port_rt, (const uint8_t *)destination);
    const bool is_token = destination >> 32 == DESTINATION_TOKEN >> 32;
    const uint64_t shown = is_token ? port_original_address((uint32_t)destination) : destination;
    if ((context->number == SIGILL || context->number == SIGFPE || context->number == SIGTRAP) &&
        context->info_address == context->rip)
        context->info_address = shown;
    context->real_rip = context->rip;
    context->rip = context->shown_rip = shown;
    context->shown_rsp = context->rsp;
    context->link = is_token ? destination : CONTEXT_DETACHED;
}

static void finish_gate(signal_context_t *context, frame_t *frame, uint64_t stack, uint64_t top)
{
    port_decode(frame, stack, top);
    context->rsp = frame->exit_stack + GATE_EXIT_BYTES;
    send_to(context, frame->destination);
}

/* For a gate that has changed no register yet. */
static void finish_new_gate(signal_context_t *context, uint64_t kind, uint64_t stack)
{
    finish_gate(context, &(frame_t){.kind = kind}, stack, *(uint64_t *)stack);
}

static void finish_saved_gate(signal_context_t *context, frame_t *frame)
{
    const uint64_t stack = (uint64_t)frame + FRAME_BYTES;
    for (int i = 0; i < REGISTER_COUNT; i++)
        context->registers[i] = frame->registers[i];
    context->rflags = frame->flags;
    finish_gate(context, frame, stack, *(uint64_t *)stack);
}

static uint8_t opcode_at(uint64_t address)
{
    return *(const uint8_t *)address;
}

/* Where the instruction leads, if it is a direct call or jump; or else its own address. */
static uint64_t target_of(uint64_t address)
{
    const uint8_t *code = (const uint8_t *)address;
    if (*code == X86_OP_SHORT_JUMP)
        return address + X86_SHORT_BRANCH_BYTES + (uint64_t)(int8_t)code[1];
    if (*code == X86_OP_CALL || *code == X86_OP_JUMP)
        return address + X86_BRANCH_BYTES + (uint64_t)(int32_t)le_get32(code + 1);
    return address;
}

/* The number of the gate that the instruction leads to, or a larger one. */
static uint64_t gate_of(uint64_t address)
{
    return (target_of(address) - (uint64_t)gates) / X86_GATE_BYTES;
}

static bool steps_down(uint64_t address)
{
    return opcode_at(address) == (uint8_t)X86_STEP_DOWN &&
           le_get((const uint8_t *)address, X86_STEP_DOWN_BYTES) == X86_STEP_DOWN;
}

/* Whether this is past the first instruction of a block's exit, all of which stands for one
 * address. The first block of a unit may seem so too. A thin client has to ask, so the opcode is
 * tried first.
 */
static bool is_inside_exit(uint64_t address)
{
    if (target_of(address) == address && !steps_down(address) &&
        !steps_down(address - X86_STEP_DOWN_BYTES))
        return false;
    const uint32_t token = fragrt_token_at(&port_rt, (const uint8_t *)address);
    return port_original_address(token) == port_original_address(token - 1);
}

/* Nothing is pushed: the signal may be about that very push. For the same reason, an indirect jump
 * that has not read its operand yet goes back. */
static void finish_exit(signal_context_t *context, uint64_t address)
{
    const bool is_deep = steps_down(address);
    const uint64_t branch = is_deep ? address + X86_STEP_DOWN_BYTES : address;
    const uint64_t operand = branch + X86_BRANCH_BYTES;
    if (gate_of(branch) == GATE_JUMP_OUT || gate_of(branch) == GATE_JUMP_OUT_DEEP)
        links_undo((uint32_t)(operand - (uint64_t)port_rt.buffer), 1);
    if (is_deep && gate_of(branch) == X86_GATE_JUMP_DEEP) {
        context->rsp -= X86_RED_ZONE_BYTES;
        address = branch;
    }
    const uint64_t gate = gate_of(address);
    if (gate == X86_GATE_JUMP || gate == X86_GATE_JUMP_DEEP || gate == X86_GATE_CALL_INDIRECT) {
        finish_gate(context, &(frame_t){.kind = gate}, context->rsp - 8, operand);
    } else if (gate == X86_GATE_RETURN || gate == X86_GATE_RETURN_DEEP) {
        finish_new_gate(context, gate, context->rsp);
    } else if (steps_down(address - X86_STEP_DOWN_BYTES)) {
        context->rsp += X86_RED_ZONE_BYTES;
        send_to(context, address - X86_STEP_DOWN_BYTES);
    } else {
        send_to(context, address);
    }
}

static void leave_buffer(signal_context_t *context, uint64_t address)
{
    for (int jumps = 0; jumps < MOST_JUMPS && is_inside_exit(address); jumps++) {
        const uint64_t target = target_of(address);
        if (target == address || !port_is_in_buffer(target)) {
            finish_exit(context, address);
            return;
        }
        address = target;
    }
    send_to(context, address);
}

static void give_back(signal_context_t *context, uint32_t borrowed)
{
    const uint64_t *stack = (const uint64_t *)context->rsp;
    if (borrowed == BORROWED_FLAGS) {
        const uint8_t overflow = (uint8_t)context->registers[RAX]; /* perhaps with 127 added */
        context->rflags &= ~(uint64_t)(LOW_FLAGS | OVERFLOW_FLAG);
        context->rflags |= (context->registers[RAX] >> 8 & LOW_FLAGS) |
                           (overflow == 1 || overflow == 128 ? OVERFLOW_FLAG : 0);
    }
    if (borrowed >= BORROWED_THREE)
        context->registers[RDX] = stack[-3];
    if (borrowed >= BORROWED_TWO) {
        context->registers[RCX] = stack[-2];
        context->registers[RAX] = stack[-1];
    }
}

static bool leave_fast_path(signal_context_t *context)
{
    const step_t *step = gate_steps;
    for (const step_t *other = gate_steps; other < gate_steps_end; other++)
        if (other->at >= step->at && other->at <= context->rip - (uint64_t)gates)
            step = other;
    if (step->kind == STEP_OUTSIDE)
        return false;
    give_back(context, step->borrowed);
    const uint64_t stack = context->rsp + step->stack_distance;
    if (step->kind == STEP_REWIND) {
        context->rsp = stack + 8;
        leave_buffer(context, *(uint64_t *)stack - X86_BRANCH_BYTES);
    } else if (step->kind == STEP_ARRIVE) {
        context->rsp = stack;
        send_to(context, port_target);
    } else {
        finish_new_gate(context, step->kind, stack);
    }
    return true;
}

bool context_detach(signal_context_t *context)
{
    const uint64_t rip = context->rip;
    const uint64_t rsp = context->rsp;
    if (port_owner != OWNER_BUFFER) {
        if (!port_is_between(rip, gates, code_end) || port_owner - rsp > GATE_STACK_BYTES)
            return false;
        finish_saved_gate(context, (frame_t *)port_owner);
    } else if (port_is_in_buffer(rip)) {
        leave_buffer(context, rip);
    } else if (port_is_between(rip, gates, gate_arriving)) {
        return leave_fast_path(context);
    } else if (port_is_between(rip, gate_saving, gate_saved)) {
        finish_new_gate(context, ((frame_t *)(rsp - 8))->kind, rsp - 8 + FRAME_BYTES);
    } else if (port_is_between(rip, gate_saved, gate_leaving)) {
        finish_saved_gate(context, (frame_t *)(rip == (uint64_t)gate_restored ? rsp - 8 : rsp));
    } else if (rip == (uint64_t)gate_leaving) {
        context->rsp += GATE_EXIT_BYTES;
        send_to(context, *(uint64_t *)rsp);
    } else {
        return false;
    }
    return true;
}

/* A door's hop lies in the text, at an address that also stands for some paged instruction. So a
 * context there is moved on to the door's stub. */
void context_note_outside(signal_context_t *context)
{
    const uint64_t rip = context->rip;
    if (rip - port_base() < port_setup.text_bytes && opcode_at(rip) == X86_OP_JUMP &&
        target_of(rip) >= port_origin())
        context->rip = target_of(rip);
    context->real_rip = context->shown_rip = context->rip;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    context->link = CONTEXT_OUTSIDE;
}

bool context_needs_gate(const signal_context_t *context)
{
    return context->link == CONTEXT_OUTSIDE ? context->rip != context->shown_rip
                                            : context->link != 0;
}

/* A handler that is not paged may have read the address before it was changed, and written it back.
 */
uint64_t context_destination(const signal_context_t *context)
{
    uint64_t rip = context->rip;
    if (port_is_in_buffer(rip))
        rip += context->shown_rip - context->real_rip;
    return rip == context->shown_rip && (context->link & DESTINATION_TOKEN) ? context->link : rip;
}
