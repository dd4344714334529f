/* What happens at a gate: work out where the program wants to go, and find that code. */
#include "runtime/x86_linux/port.h"

#include <linux/mman.h>

#include "formats/base/le.h"
#include "runtime/x86_linux/debug.h"
#include "runtime/x86_linux/paired.h"
#include "runtime/x86_linux/system.h"

enum { FAILURE_STATUS = 125, SYSCALL_INSTRUCTION = 0x050f, SYSCALL_BYTES = 2 };

/* Writing to code is dear, so none is linked until this many passes have gone by with no eviction.
 */
enum { CALM_PASSES = 8 };

fragrt_t port_rt;
volatile uint64_t port_owner, port_target, port_recalls;

/* For gates.S: the 8 bytes that end a record, shifted right and added to this base, give its
 * address. */
struct {
    uint64_t size_bytes, shift_bits, base;
} port_records;

uint64_t port_text, port_text_bytes; /* for gates.S */

static fragrt_evict_t *evict_in_core;
static uint32_t passes_to_wait;
static uint64_t after_system_call; /* the address that the last one comes back to */

void port_say(const char *line)
{
    uint64_t length = 0;
    while (line[length])
        length++;
    system_call3(__NR_write, 2, (uint64_t)line, length);
}

void port_stop(const char *line)
{
    port_say(line);
    for (;;)
        system_call3(__NR_exit_group, FAILURE_STATUS, 0, 0);
}

void fragrt_port_fail(fragrt_error_t error)
{
    if (error == FRAGRT_ERROR_THREAD)
        port_stop("fragrt: there is no room near the program for another thread's code buffer; use "
                  "fewer threads or a smaller buffer\n");
    if (error == FRAGRT_ERROR_MEMORY)
        port_stop("fragrt: the system forbids an executable code buffer; allow writable and "
                  "executable memory for this program\n");
    port_stop("fragrt: a unit in the packed program is damaged; run fragpack again\n");
}

void port_protect(uint64_t address, uint64_t size_bytes, uint64_t access)
{
    if (system_call3(__NR_mprotect, address, size_bytes, access) != 0)
        fragrt_port_fail(FRAGRT_ERROR_MEMORY);
}

void fragrt_port_relocate(fragrt_t *rt, const uint8_t *code, uint8_t *place)
{
    (void)rt;
    const uint32_t named =
        le_get32(place) + (uint32_t)(place + sizeof named - code) + (uint32_t)port_setup.base;
    if (paired_image() && (named == X86_PLACE_KEYS || named == X86_PLACE_TARGETS)) {
        le_put32(place, (uint32_t)(uint64_t)(map_keys + (named == X86_PLACE_KEYS ? 0 : 1)));
        return;
    }
    const bool is_gate =
        place[-1] == X86_OP_CALL || place[-1] == X86_OP_JUMP; /* no ModRM byte for rip */
    uint64_t base = port_base() + (is_gate ? thread_code_distance : 0);
    if (paired_image() && named == X86_PLACE_TARGET)
        base += (uint64_t)&port_target - (port_origin() + X86_PLACE_TARGET);
    le_put32(place, le_get32(place) - (uint32_t)((uint64_t)code - base));
#if FRAGRT_HOOKS
    if (rt->policy.marks)
        fragrt_move_mark(rt, place);
#endif
}

void fragrt_port_shift(uint8_t *place, uint32_t distance)
{
    le_put32(place, le_get32(place) - distance);
}

void fragrt_port_loaded(fragrt_t *rt, const uint8_t *code, uint32_t size_bytes)
{
    (void)rt, (void)size_bytes;
    debug_tell_of_unit(DEBUG_ARRIVED, code);
    stats_update();
}

static uint32_t evict(void *context, uint32_t at)
{
    debug_tell_of_unit(DEBUG_LEAVING, port_rt.buffer + at);
    const uint32_t size_bytes = evict_in_core(context, at);
    links_undo(at, size_bytes);
    passes_to_wait = CALM_PASSES;
    return size_bytes;
}

#if FRAGRT_HOOKS
static void move(void *context, uint32_t from, uint32_t to, uint32_t size_bytes)
{
    debug_tell_of_unit(DEBUG_LEAVING, port_rt.buffer + from);
    links_undo(from, size_bytes);
    fragrt_move(context, from, to, size_bytes);
}

static uint32_t (*recall_in_policy)(fragrt_policy_t *policy, uint32_t unit);

static uint32_t recall(fragrt_policy_t *policy, uint32_t unit)
{
    const uint32_t at = recall_in_policy(policy, unit);
    port_recalls += at != FRAGRT_NOWHERE;
    return at;
}
#endif

void port_reset(void)
{
    debug_tell(DEBUG_EMPTIED, port_rt.buffer);
    links_reset();
    fragrt_reset(&port_rt);
    evict_in_core = port_rt.policy.evict;
    port_rt.policy.evict = evict;
#if FRAGRT_HOOKS
    port_rt.policy.move = move;
    if (port_rt.policy.recall && port_rt.policy.recall != recall) {
        recall_in_policy = port_rt.policy.recall;
        port_rt.policy.recall = recall;
    }
#endif
}

void port_start(void)
{
    const uint64_t origin = port_origin();
    const image_shape_t *shape = &port_setup.shape;
    port_rt.buffer = port_own(port_setup.buffer);
    port_protect((uint64_t)port_rt.buffer, port_setup.layout.buffer_bytes,
                 PROT_READ | PROT_WRITE | PROT_EXEC);
    if (port_setup.store_bytes)
        system_call3(__NR_mprotect, origin + port_setup.store, port_setup.store_bytes, PROT_READ);
    port_text = port_base();
    port_text_bytes = port_setup.text_bytes - sizeof(uint16_t);
    port_records.size_bytes = port_setup.cover_bytes + shape->record_bytes;
    port_records.shift_bits = 64U - 8U * shape->record_bytes + shape->value_bits;
    port_records.base = port_base() - shape->unit_count;
    port_rt.shape = port_setup.shape;
    port_rt.cell_count = port_setup.cell_count;
    port_rt.cells = port_own(port_setup.cells);
    port_rt.store = (void *)(origin + port_setup.store);
#if FRAGRT_EXPANDS
    port_rt.tables = port_setup.tables ? (const uint8_t *)(origin + port_setup.tables) : NULL;
#endif
    port_rt.policy.layout = &port_setup.layout;
#if FRAGRT_HOOKS
    port_rt.policy.table = port_rt.cells + port_rt.cell_count;
#endif
    map_start();
    debug_start();
    port_reset();
}

void port_arrive(frame_t *frame)
{
    const uint64_t stack = (uint64_t)frame + FRAME_BYTES;
    const uint64_t above = frame->kind == GATE_DOOR ? stack + 8 : stack + GATE_EXIT_BYTES;
    if (port_owner == OWNER_KERNEL && *(const uint64_t *)stack == after_system_call) {
        port_owner = (uint64_t)frame;
        return;
    }
    if (port_owner == OWNER_KERNEL)
        signal_put_off_cancelling(frame, above);
    if (port_owner != OWNER_NONE)
        signal_take_over(above);
    if (frame->kind == GATE_START)
        stats_open((const uint64_t *)stack);
}

static bool is_system_call(uint64_t address)
{
    return address - port_base() < port_setup.text_bytes - 1 &&
           le_get16((const uint8_t *)address) == SYSCALL_INSTRUCTION;
}

static uint64_t destination_at(const uint8_t *operand)
{
    const uint32_t token = (uint32_t)le_get(operand, port_rt.shape.token_bytes);
    const uint32_t first_address = fragrt_token_of_address(&port_rt, 0);
    return token < first_address ? DESTINATION_TOKEN | token
                                 : port_base() + (token - first_address);
}

static uint64_t return_address_at(const uint8_t *record)
{
    return port_base() + (fragrt_key_at(&port_rt, record) - port_rt.shape.unit_count);
}

/* A signal may cut this short, and then it is run again. So the operands on the stack stay whole
 * until the frame is marked as decoded; a call's return address waits in the kind till then. */
void port_decode(frame_t *frame, uint64_t stack, uint64_t top)
{
    const uint64_t kind = frame->kind;
    if (kind < GATE_RESUME) {
        const uint8_t *operand = (const uint8_t *)top;
        uint64_t decoded = GATE_RESUME;
        if (kind == X86_GATE_CALL || kind == X86_GATE_CALL_WIDE) {
            frame->destination = destination_at(operand);
            decoded = return_address_at(operand + (kind == X86_GATE_CALL ? port_rt.shape.token_bytes
                                                                         : X86_WIDE_TOKEN_BYTES));
        } else if (kind == X86_GATE_CALL_INDIRECT || kind == X86_GATE_CALL_PAIRED) {
            stack += 8;
            frame->destination = kind == X86_GATE_CALL_PAIRED
                                     ? destination_at((const uint8_t *)stack)
                                     : *(const uint64_t *)stack;
            decoded = return_address_at(operand + port_setup.cover_bytes);
        } else if (kind == GATE_START) {
            frame->destination = port_origin() + (uint64_t)port_setup.program_entry;
        } else {
            const bool jumps = kind == X86_GATE_JUMP || kind == X86_GATE_JUMP_DEEP;
            const bool is_deep = kind == X86_GATE_JUMP_DEEP || kind == X86_GATE_RETURN_DEEP ||
                                 kind == GATE_DOOR_DEEP;
            frame->destination = jumps ? destination_at(operand) : top;
            stack += is_deep ? 8 + X86_RED_ZONE_BYTES : 8;
        }
        frame->exit_stack = stack - GATE_EXIT_BYTES;
        frame->kind = decoded;
    }
    if (frame->kind != GATE_RESUME) {
        *(volatile uint64_t *)(frame->exit_stack + GATE_EXIT_BYTES) = frame->kind;
        frame->kind = GATE_RESUME;
    }
}

/* After a miss the code that made the pass may be gone, and a system call must be seen each time.
 */
static void consider_link(const pass_t *pass, bool missed)
{
    if (missed || pass->kind >= GATE_START || fragrt_policy_sees_hits(&port_rt.policy))
        return;
    if (passes_to_wait > 0)
        passes_to_wait--;
    else if (port_is_in_buffer(pass->target) || !is_system_call(pass->target))
        links_add(pass);
}

__attribute__((weak)) void port_passed(void)
{
}

/* NULL if the destination is not paged. */
static const uint8_t *find_code(uint64_t destination)
{
    const uint64_t address = destination - port_base();
    const uint8_t *code = NULL;
    if (destination >> 32 == DESTINATION_TOKEN >> 32)
        code = fragrt_enter(&port_rt, (uint32_t)destination);
    else if (address < port_setup.text_bytes)
        code = fragrt_enter(&port_rt, fragrt_token_of_address(&port_rt, (uint32_t)address));
    port_passed();
    return code;
}

/* For a destination that is not paged. Returns the next owner. */
static uint64_t leave_for(uint64_t destination, const uint64_t *registers)
{
    if (!is_system_call(destination))
        return OWNER_NONE;
    thread_watch(registers);
    after_system_call = destination + SYSCALL_BYTES;
    return OWNER_KERNEL;
}

uint64_t port_pass(frame_t *frame)
{
    const uint64_t stack = (uint64_t)frame + FRAME_BYTES;
    const size_t changes = port_rt.counts.misses + port_rt.counts.evictions;
    pass_t pass = {.kind = frame->kind, .operand = *(const uint64_t *)stack};
    port_decode(frame, stack, pass.operand);
    const uint64_t destination = frame->destination;
    if (port_is_in_buffer(destination))
        port_stop(
            "fragrt: a call that a library's signal handler injected returns to code that may "
            "have left the buffer; link that handler into the program\n");
    const uint8_t *code = find_code(destination);
    pass.address = destination;
    pass.target = code ? (uint64_t)code : destination;
    pass.stack = frame->exit_stack + GATE_EXIT_BYTES;
    const bool jumps = pass.kind == X86_GATE_JUMP || pass.kind == X86_GATE_JUMP_DEEP;
    if (jumps || !signal_note_handler(pass.stack))
        consider_link(&pass, changes != port_rt.counts.misses + port_rt.counts.evictions);
    uint64_t *exit = (uint64_t *)frame->exit_stack;
    if (code) {
        *exit = (uint64_t)code;
        return OWNER_BUFFER;
    }
    *exit = signal_divert(destination, pass.stack);
    const uint64_t owner = leave_for(destination, frame->registers);
    if (owner == OWNER_NONE && !port_is_call(pass.kind))
        injections_release(pass.stack);
    return owner;
}

uint64_t port_resume(uint64_t destination, const uint64_t *registers)
{
    const uint8_t *code = find_code(destination);
    port_owner = code ? OWNER_BUFFER : leave_for(destination, registers);
    return code ? (uint64_t)code : destination;
}
