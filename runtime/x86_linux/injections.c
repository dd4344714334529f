/* Calls that a signal's handler injects: it pushes the interrupted address, and sends the program
 * to a function that will return there. That address is any instruction's, so it has no door.
 *
 * Paged code returns through a gate and needs none, and may want to see the real address, as Go's
 * collector does. So the address is swapped only once the program goes on in code that is not
 * paged, for that of a stub which is made for it here. A task may be put aside for any time, so
 * stubs are never freed; there is at most one for each instruction. */
#include <linux/mman.h>

#include "formats/base/le.h"
#include "runtime/x86_linux/context.h"
#include "runtime/x86_linux/system.h"

enum { NOTES = 8, REACH_BYTES = 1024, STUB_BYTES = 24 };

typedef struct stub_page {
    uint64_t gate, count;
    struct stub_page *next;
    uint8_t stubs[(LINUX_PAGE_BYTES - 3 * sizeof(uint64_t)) / STUB_BYTES][STUB_BYTES];
} stub_page_t;

/* The latest places on a stack that were given an interrupted address. */
static struct {
    uint64_t *slot, address;
} notes[NOTES];
static uint32_t note_count;

static stub_page_t *first_page;

void injections_note(const signal_context_t *context)
{
    const uint64_t address = context->shown_rip;
    if (context->rip == address || address - port_base() >= port_setup.text_bytes ||
        context->link == CONTEXT_OUTSIDE || context->rsp == context->shown_rsp ||
        !system_can_read(context->rsp))
        return;
    const uint64_t pushed_bytes = context->shown_rsp - context->rsp;
    const uint64_t count = pushed_bytes <= REACH_BYTES ? pushed_bytes / sizeof address : 1;
    for (uint64_t *slot = (uint64_t *)context->rsp; slot < (uint64_t *)context->rsp + count; slot++)
        if (*slot == address) {
            notes[note_count % NOTES].slot = slot;
            notes[note_count++ % NOTES].address = address;
        }
}

/* The first lies among the runtime's tables, where an unwinder can find its way out of it. */
static stub_page_t *new_page(void)
{
    const long page = first_page ? system_call(__NR_mmap, 0, LINUX_PAGE_BYTES, PROT_NONE,
                                               MAP_PRIVATE | MAP_ANONYMOUS, UINT64_MAX, 0)
                                 : (long)port_own(port_setup.injections);
    port_protect((uint64_t)page, LINUX_PAGE_BYTES, PROT_READ | PROT_WRITE | PROT_EXEC);
    ((stub_page_t *)page)->gate = port_origin() + (uint64_t)GATE_DOOR_DEEP * X86_GATE_BYTES;
    return (stub_page_t *)page;
}

/* nop; lea -128(%rsp), %rsp; push $offset; jmp *gate(%rip) */
static uint64_t add_stub(stub_page_t *page, uint32_t offset)
{
    uint8_t *stub = page->stubs[page->count++];
    le_put(stub, INJECTION_MARK, sizeof(uint64_t));
    le_put(stub + sizeof(uint64_t), X86_STEP_DOWN, X86_STEP_DOWN_BYTES);
    stub[INJECTION_OFFSET_AT - 1] = X86_OP_PUSH;
    le_put32(stub + INJECTION_OFFSET_AT, offset);
    le_put(stub + INJECTION_OFFSET_AT + sizeof offset, X86_OP_JUMP_RELATIVE, 2);
    le_put32(stub + STUB_BYTES - sizeof(int32_t),
             (uint32_t)((uint8_t *)&page->gate - (stub + STUB_BYTES)));
    return (uint64_t)stub;
}

static uint64_t stub_for(uint32_t offset)
{
    for (stub_page_t **page = &first_page;; page = &(*page)->next) {
        if (!*page)
            *page = new_page();
        for (uint64_t i = 0; i < (*page)->count; i++)
            if (le_get32((*page)->stubs[i] + INJECTION_OFFSET_AT) == offset)
                return (uint64_t)(*page)->stubs[i];
        if ((*page)->count < sizeof(*page)->stubs / STUB_BYTES)
            return add_stub(*page, offset);
    }
}

void injections_release(uint64_t stack)
{
    for (uint32_t i = 0; i < NOTES; i++) {
        if ((uint64_t)notes[i].slot - stack >= REACH_BYTES)
            continue;
        const uint64_t mask = system_set_signal_mask(UINT64_MAX);
        uint64_t *slot = notes[i].slot;
        if (slot && system_can_read((uint64_t)slot) && *slot == notes[i].address)
            *slot = stub_for((uint32_t)(*slot - port_base()));
        notes[i].slot = NULL;
        system_set_signal_mask(mask);
    }
}
