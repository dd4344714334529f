/* What happens at a gate: work out where the program wants to go, and find that code. */
#include "runtime/x86_linux/port.h"

#include <linux/mman.h>
#include <linux/sched.h>

#include "formats/le.h"
#include "runtime/x86_linux/system.h"

enum { FAILURE_STATUS = 125, SYSCALL_INSTRUCTION = 0x050f };

fragrt_t port_rt;
volatile uint64_t port_owner;
static uint64_t first_thread;

void port_say(const char *line)
{
    uint64_t length = 0;
    while (line[length])
        length++;
    system_call3(__NR_write, 2, (uint64_t)line, length);
}

void fragrt_port_fail(fragrt_error_t error)
{
    if (error == FRAGRT_ERROR_THREAD)
        port_say("fragrt: the program started a thread, which a packed program cannot do; run it "
                 "unpacked\n");
    else if (error == FRAGRT_ERROR_MEMORY)
        port_say("fragrt: the system forbids an executable code buffer; allow writable and "
                 "executable memory for this program\n");
    else
        port_say("fragrt: a unit in the packed program is damaged; run fragpack again\n");
    for (;;)
        system_call3(__NR_exit_group, FAILURE_STATUS, 0, 0);
}

void fragrt_port_relocate(fragrt_t *rt, const uint8_t *code, uint8_t *place)
{
    (void)rt;
    le_put32(place, le_get32(place) - (uint32_t)((uint64_t)code - port_base()));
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
    (void)rt, (void)code, (void)size_bytes;
    stats_update();
}

/* Not left to the entry point: the dynamic linker calls ifunc resolvers before that. */
static void start(void)
{
    const uint64_t origin = (uint64_t)gates;
    if (system_call3(__NR_mprotect, origin + port_setup.buffer, port_setup.layout.buffer_bytes,
                     PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
        fragrt_port_fail(FRAGRT_ERROR_MEMORY);
    system_call3(__NR_mprotect, origin + port_setup.store, port_setup.store_bytes, PROT_READ);
    port_rt.shape = port_setup.shape;
    port_rt.slot_count = port_setup.slot_count;
    port_rt.slots = (fragrt_slot_t *)(origin + port_setup.slots);
    port_rt.store = (void *)(origin + port_setup.store);
#if FRAGRT_EXPANDS
    port_rt.tables = port_setup.tables ? (const uint8_t *)(origin + port_setup.tables) : NULL;
#endif
    port_rt.policy.layout = &port_setup.layout;
#if FRAGRT_HOOKS
    port_rt.policy.table = port_rt.slots + port_rt.slot_count;
#endif
    fragrt_reset(&port_rt);
    first_thread = port_setup.has_interpreter ? system_thread_pointer() : 0;
    port_rt.buffer = (uint8_t *)(origin + port_setup.buffer);
}

/* With a shared C library a new thread shows when it first comes to paged code. A static program
 * has no thread pointer at first, but its system calls are all seen. */
void port_arrive(frame_t *frame)
{
    const uint64_t stack = (uint64_t)frame + FRAME_BYTES;
    if (!port_rt.buffer)
        start();
    if (first_thread && system_thread_pointer() != first_thread)
        fragrt_port_fail(FRAGRT_ERROR_THREAD);
    if (port_owner != OWNER_NONE)
        signal_take_over(frame->kind == GATE_RESUME ? frame->exit_stack : stack);
    if (frame->kind == GATE_START)
        stats_open((const uint64_t *)stack);
}

void port_refuse_thread(uint64_t address, const uint64_t *registers)
{
    const uint32_t number = (uint32_t)registers[RAX];
    if ((number != __NR_clone && number != __NR_clone3) ||
        address - port_base() >= port_setup.text_bytes - 1 ||
        le_get16((const uint8_t *)address) != SYSCALL_INSTRUCTION ||
        (number == __NR_clone3 && registers[RDI] == 0))
        return;
    const uint64_t flags = number == __NR_clone ? registers[RDI] : *(uint64_t *)registers[RDI];
    if ((flags & (CLONE_VM | CLONE_VFORK)) == CLONE_VM)
        fragrt_port_fail(FRAGRT_ERROR_THREAD);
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
        if (kind == X86_GATE_CALL) {
            frame->destination = destination_at(operand);
            decoded = return_address_at(operand + port_rt.shape.token_bytes);
        } else if (kind == X86_GATE_CALL_INDIRECT) {
            stack += 8;
            frame->destination = *(const uint64_t *)stack;
            decoded = return_address_at(operand);
        } else if (kind == GATE_START) {
            frame->destination = (uint64_t)gates + (uint64_t)port_setup.program_entry;
        } else {
            const bool returns = kind == X86_GATE_RETURN || kind == X86_GATE_RETURN_DEEP;
            frame->destination = returns             ? top
                                 : kind == GATE_DOOR ? top - X86_BRANCH_BYTES
                                                     : destination_at(operand);
            stack += kind & 1 ? 8 + X86_RED_ZONE_BYTES : 8; /* the deep gates are the odd ones */
        }
        frame->exit_stack = stack - GATE_EXIT_BYTES;
        frame->kind = decoded;
    }
    if (frame->kind != GATE_RESUME) {
        *(volatile uint64_t *)(frame->exit_stack + GATE_EXIT_BYTES) = frame->kind;
        frame->kind = GATE_RESUME;
    }
}

uint64_t port_pass(frame_t *frame)
{
    const uint64_t stack = (uint64_t)frame + FRAME_BYTES;
    port_decode(frame, stack, *(const uint64_t *)stack);
    const uint64_t destination = frame->destination;
    const uint64_t address = destination - port_base();
    const uint8_t *code = NULL;
    if (destination >> 32 == DESTINATION_TOKEN >> 32)
        code = fragrt_enter(&port_rt, (uint32_t)destination);
    else if (address < port_setup.text_bytes)
        code = fragrt_enter(&port_rt, fragrt_token_of_address(&port_rt, (uint32_t)address));
    uint64_t *exit = (uint64_t *)frame->exit_stack;
    if (code) {
        *exit = (uint64_t)code;
        return OWNER_BUFFER;
    }
    port_refuse_thread(destination, frame->registers);
    *exit = signal_divert(destination, frame->exit_stack + GATE_EXIT_BYTES);
    return OWNER_NONE;
}
