/* Makes a signal's context independent of the buffer and the gates. A gate or a unit's exit that is
 * under way is carried forward to where it was going, so the registers and the address that the
 * handler sees are those of some instruction of the original program. The handler may thus evict
 * anything, change the context, or keep it for another handler to resume. A token in the context's
 * link only spares the search for the address.
 *
 * A load or a link that was cut short empties the buffer. A signal that finds the program in a gate
 * which does not depend on the buffer shows that gate's address. */
#include "runtime/x86_linux/context.h"

#include "formats/base/le.h"
#include "runtime/store_mapped.h"
#include "runtime/x86_linux/paired.h"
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
        destination = DESTINATION_TOKEN |
                      fragrt_token_at(&port_rt, (const uint8_t *)paired_past_cover(destination));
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

/* For an instruction of five bytes. */
static bool is_at(uint64_t address, uint64_t instruction)
{
    return opcode_at(address) == (uint8_t)instruction &&
           le_get((const uint8_t *)address, X86_STEP_DOWN_BYTES) == instruction;
}

static bool steps_down(uint64_t address)
{
    return is_at(address, X86_STEP_DOWN);
}

static bool leaves(uint64_t gate)
{
    return gate == GATE_LEAVE || gate == GATE_TAIL_CALL;
}

/* Whether this starts a link that leaves paged code. */
static bool pushes_way_out(uint64_t address)
{
    return opcode_at(address) == (uint8_t)X86_OP_PUSH_RELATIVE &&
           opcode_at(address + 1) == X86_OP_PUSH_RELATIVE >> 8 &&
           port_is_in_buffer(address + X86_PUSH_BYTES + X86_BRANCH_BYTES - 1) &&
           leaves(gate_of(address + X86_PUSH_BYTES));
}

static uint64_t original_of(uint64_t place)
{
    return port_original_address(fragrt_token_at(&port_rt, (const uint8_t *)place));
}

/* Whether this is past the first instruction of a block's exit, all of which stands for one
 * address. The first block of a unit may seem so too. A thin client has to ask, so the opcode is
 * tried first.
 */
static bool is_inside_exit(uint64_t address)
{
    if (target_of(address) == address && !steps_down(address) && !pushes_way_out(address) &&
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
    if (pushes_way_out(address)) {
        send_to(context,
                *(const uint64_t *)(address + X86_PUSH_BYTES +
                                    (uint64_t)(int32_t)le_get32((const uint8_t *)address + 2)));
        return;
    }
    if (is_deep && gate_of(branch) == X86_GATE_JUMP_DEEP) {
        context->rsp -= X86_RED_ZONE_BYTES;
        address = branch;
    }
    const uint64_t gate =
        gate_of(address) == X86_GATE_CALL_QUICK ? X86_GATE_CALL_INDIRECT : gate_of(address);
    if (gate == X86_GATE_JUMP || gate == X86_GATE_JUMP_DEEP || gate == X86_GATE_CALL_INDIRECT ||
        gate == X86_GATE_CALL_PAIRED) {
        finish_gate(context, &(frame_t){.kind = gate}, context->rsp - 8, operand);
    } else if (gate == X86_GATE_RETURN || gate == X86_GATE_RETURN_DEEP) {
        finish_new_gate(context, gate, context->rsp);
    } else if (gate == X86_GATE_RETURN_PAIRED || gate == X86_GATE_RETURN_QUICK || leaves(gate)) {
        finish_new_gate(context, X86_GATE_RETURN, context->rsp);
    } else if (gate == GATE_CALL_BY_PAD) {
        send_to(context, address - X86_PUSH_BYTES);
    } else if (steps_down(address - X86_STEP_DOWN_BYTES)) {
        context->rsp += X86_RED_ZONE_BYTES;
        send_to(context, address - X86_STEP_DOWN_BYTES);
    } else {
        send_to(context, address);
    }
}

/* The start of the last lookup that may reach this address, or 0. */
static uint64_t find_lookup(uint64_t address)
{
    enum { LOOKUP_REACH_BYTES = 96 };
    for (uint64_t start = address; address - start < LOOKUP_REACH_BYTES && port_is_in_buffer(start);
         start--)
        if (port_is_in_buffer(start + X86_LOOKUP_TEST_AT) && is_at(start, X86_SAVE_RCX) &&
            le_get32((const uint8_t *)start + X86_LOOKUP_KEYS_AT) == (uint64_t)map_keys)
            return start;
    return 0;
}

/* If the address is in an indirect jump's lookup, goes back to that jump. A deep one that has
 * stepped up again goes on. */
static bool leave_lookup(signal_context_t *context, uint64_t address)
{
    const uint64_t start = find_lookup(address);
    if (!start)
        return false;
    const bool is_quick = opcode_at(start + X86_LOOKUP_TEST_AT) == X86_OP_BRANCH_IF_DIFFERENT;
    const uint64_t hit = start + X86_LOOKUP_TEST_AT + (is_quick ? 0 : X86_LOOKUP_LONG_TEST_BYTES) +
                         X86_SHORT_BRANCH_BYTES;
    const uint64_t miss = hit + opcode_at(hit - 1);
    const uint64_t pushed = miss + X86_LOOKUP_PUSHED_AT;
    const uint64_t rdx_bytes = opcode_at(pushed) == X86_OP_JUMP ? 0 : X86_SAVE_BYTES;
    if (address > pushed + rdx_bytes)
        return false;
    const bool is_deep = gate_of(pushed + rdx_bytes) == X86_GATE_RETURN_DEEP;
    if (is_deep && address == miss - X86_PUSH_BYTES) {
        send_to(context, port_target);
        return true;
    }
    const bool has_pushed = address >= pushed;
    context->rsp += has_pushed ? 8 : 0;
    const uint64_t *stack = (const uint64_t *)context->rsp;
    if (address > start && !has_pushed)
        context->registers[RCX] = stack[-1];
    if (rdx_bytes)
        context->registers[RDX] = stack[-2];
    context->rsp += is_deep ? X86_RED_ZONE_BYTES : 0;
    send_to(context, original_of(address));
    return true;
}

/* The same at the instruction that reads a lookup's operand, which has changed nothing yet. */
static bool leave_lookup_operand(signal_context_t *context, uint64_t address)
{
    const uint64_t save = address - X86_SAVE_BYTES;
    const uint64_t step = save - X86_STEP_DOWN_BYTES;
    if (!is_at(save, X86_SAVE_RDX) || original_of(save) != original_of(address))
        return false;
    const bool is_deep = steps_down(step) && original_of(step) == original_of(address);
    context->rsp += is_deep ? X86_RED_ZONE_BYTES : 0;
    send_to(context, is_deep ? step : save);
    return true;
}

/* A call within the buffer has pushed its return address before, so it and its drop cancel out. */
static void leave_buffer(signal_context_t *context, uint64_t address)
{
    if (paired_image() && is_at(address, X86_DROP)) {
        context->rsp += 8;
        send_to(context, address + X86_DROP_BYTES);
        return;
    }
    if (paired_image() &&
        (leave_lookup(context, address) || leave_lookup_operand(context, address)))
        return;
    address = paired_past_cover(address);
    for (int jumps = 0; jumps < MOST_JUMPS && is_inside_exit(address); jumps++) {
        const uint64_t target = target_of(address);
        if (target == address || !port_is_in_buffer(target)) {
            finish_exit(context, address);
            return;
        }
        address =
            paired_past_cover(target + (opcode_at(address) == X86_OP_CALL ? X86_DROP_BYTES : 0));
    }
    send_to(context, address);
}

static void give_back(signal_context_t *context, const step_t *step)
{
    const uint32_t borrowed = step->borrowed;
    const uint64_t *stack =
        (const uint64_t *)(context->rsp + (borrowed == BORROWED_RCX ? step->stack_distance : 0));
    if (borrowed == BORROWED_FLAGS) {
        const uint8_t overflow = (uint8_t)context->registers[RAX]; /* perhaps with 127 added */
        context->rflags &= ~(uint64_t)(LOW_FLAGS | OVERFLOW_FLAG);
        context->rflags |= (context->registers[RAX] >> 8 & LOW_FLAGS) |
                           (overflow == 1 || overflow == 128 ? OVERFLOW_FLAG : 0);
    }
    if (borrowed >= BORROWED_THREE)
        context->registers[RDX] = stack[-3];
    if (borrowed >= BORROWED_RCX)
        context->registers[RCX] = stack[-2];
    if (borrowed >= BORROWED_TWO && borrowed != BORROWED_NO_RAX)
        context->registers[RAX] = stack[-1];
}

static bool leave_fast_path(signal_context_t *context)
{
    const step_t *step = gate_steps;
    for (const step_t *other = gate_steps; other < gate_steps_end; other++)
        if (other->at >= step->at && other->at <= context->rip - (uint64_t)gates)
            step = other;
    if (step->kind == STEP_OUTSIDE)
        return false;
    give_back(context, step);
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

bool context_is_at_stub_jump(uint64_t rip)
{
    return rip - port_base() < port_setup.text_bytes && opcode_at(rip) == X86_OP_JUMP &&
           target_of(rip) >= port_origin();
}

/* A door's hop lies in the text, at an address that also stands for some paged instruction. So a
 * context there goes back to the door, whose address its stub pushes, and which unwinders know. */
void context_note_outside(signal_context_t *context)
{
    const uint64_t rip = context->rip;
    if (context_is_at_stub_jump(rip)) {
        const uint64_t stub = target_of(rip);
        const uint64_t push = stub + (steps_down(stub) ? X86_STEP_DOWN_BYTES : 0);
        context->rip = port_base() + le_get32((const uint8_t *)push + 1);
    }
    context->real_rip = context->shown_rip = context->rip;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    context->link = CONTEXT_OUTSIDE;
}

bool context_is_at_short_pad(const signal_context_t *context)
{
    const uint64_t *below = (const uint64_t *)context->rsp - 1;
    return paired_is_short_pad(context->rip) && system_can_read((uint64_t)below) &&
           *below == context->rip;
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
