/* What happens at a gate when its own look-up fails: work out where the program wants to go, and
 * find that code. */
#include "runtime/cortex_m/port.h"

#define SCB_VTOR (*(volatile uint32_t *)0xe000ed08)
#define SCB_CCR (*(volatile uint32_t *)0xe000ed14)
#define SCB_ICIALLU (*(volatile uint32_t *)0xe000ef50)
#define SCB_DCCMVAU (*(volatile uint32_t *)0xe000ef64)

enum { CCR_CACHES = 3 << 16, CACHE_LINE_BYTES = 32 };

VISIBLE port_t port;
VISIBLE uint32_t port_foreign_returns[FOREIGN_CALLS];

/* Tells the packer where the counts are. */
VISIBLE __attribute__((section(".counts"))) const fragrt_counts_t *const port_counts =
    &port.rt.counts;

VISIBLE uint32_t port_start(void)
{
    for (volatile uint32_t *word = port_variables; word < port_slots; word++)
        *word = 0;
    port.vectors = (const uint32_t *)port_setup.vectors;
    port.rt.shape = port_setup.shape;
    port.rt.buffer = (uint8_t *)port_setup.buffer;
    port.rt.counts.buffer_bytes = port_setup.buffer_bytes;
#if FRAGRT_EXPANDS
    port.rt.tables = (const uint8_t *)port_setup.tables;
#endif
    port.rt.policy.layout = &port_setup.layout;
#if FRAGRT_HOOKS
    port.rt.policy.table = port_slots + port_setup.slot_mask + 1;
#endif
    fragrt_reset(&port.rt);
    if (port_setup.own_vectors)
        SCB_VTOR = port_setup.own_vectors;
    return port_setup.reset;
}

void port_report(uint32_t error)
{
    if (!port_setup.error)
        __builtin_trap();
    port_call(error, NULL, 0, port_setup.error);
}

void fragrt_port_fail(fragrt_error_t error)
{
    for (;;)
        port_report(error);
}

#if FRAGRT_EXPANDS
/* NOLINTNEXTLINE(readability-non-const-parameter): units have no relocations */
void fragrt_port_relocate(fragrt_t *rt, const uint8_t *code, uint8_t *place)
{
    (void)rt, (void)code, (void)place;
}
#endif

/* Only a Cortex-M7 has caches. */
void port_sync(const void *code, uint32_t size_bytes)
{
    __asm__ volatile("dsb" ::: "memory");
    if (PORT_V7 && (SCB_CCR & CCR_CACHES)) {
        const uint32_t end = (uint32_t)code + size_bytes;
        for (uint32_t at = (uint32_t)code & -(uint32_t)CACHE_LINE_BYTES; at < end;
             at += CACHE_LINE_BYTES)
            SCB_DCCMVAU = at;
        __asm__ volatile("dsb" ::: "memory");
        SCB_ICIALLU = 0;
        __asm__ volatile("dsb" ::: "memory");
    }
    __asm__ volatile("isb" ::: "memory");
}

void fragrt_port_loaded(fragrt_t *rt, const uint8_t *code, uint32_t size_bytes)
{
    (void)rt;
    port_sync(code, size_bytes);
}

#if FRAGRT_HOOKS
/* Units have no relocations. */
void fragrt_port_shift(uint8_t *place,
                       uint32_t distance) /* NOLINT(readability-non-const-parameter) */
{
    (void)place, (void)distance;
}

/* A link would hide a hit, and would be left behind by a unit that moves. */
#define MAY_LINK (!port.rt.policy.hit && !port.rt.policy.marks)
#else
#define MAY_LINK true
#endif

NOINLINE static uint8_t *enter(uint32_t token)
{
    port.depth++;
    uint8_t *code = fragrt_enter(&port.rt, token);
    port.depth--;
    if (!code)
        fragrt_port_fail((fragrt_error_t)NOT_CODE);
    return code;
}

/* The end of the text stands for the return from port_call. */
static bool is_in_text(uint32_t address)
{
    return address - port_setup.base <= port_setup.text_bytes + 1;
}

NOINLINE uint32_t port_resolve(uint32_t destination)
{
    uint32_t token = destination - CORTEX_M_NAME;
    if (is_in_text(destination))
        token = fragrt_token_of_address(&port.rt, (destination - port_setup.base) & ~1U);
    else if (token >= CORTEX_M_NAMES)
        return destination;
    return (uint32_t)enter(token) + 1;
}

/* A unit that returns from the victim region evicts without a miss. */
static size_t changes(void)
{
    return port.rt.counts.misses + (FRAGRT_HOOKS ? port.rt.counts.evictions : 0);
}

/* An exit is linked when it finds its target in the buffer, so a unit that runs once costs no link.
 * If an interrupt came first, lr has become the name of the exit, which is taken again. */
NOINLINE uint32_t port_take_exit(uint32_t lr)
{
    if (lr >= CORTEX_M_NAME)
        return port_resolve(lr);
    uint16_t *operand = (uint16_t *)(lr - 1);
    const uint32_t token = port_token_at(lr);
    const size_t before = changes();
    const uint8_t *code = enter(token);
    if (MAY_LINK && changes() == before && port_in_buffer(lr) &&
        token < fragrt_token_of_address(&port.rt, 0))
        port_link(operand, code - (token & ((1U << port.rt.shape.offset_bits) - 1)), code);
    return (uint32_t)code + 1;
}

/* Code that was left alone needs a return address that it can branch to. */
static uint32_t lend_return_address(uint32_t lr)
{
    uint32_t call = 0;
    while (port_foreign_returns[call] != 0)
        if (++call == FOREIGN_CALLS)
            fragrt_port_fail((fragrt_error_t)TOO_DEEP);
    port_foreign_returns[call] = lr;
    return (uint32_t)gate_thunks + call * sizeof(uint32_t) + 1;
}

NOINLINE uint32_t port_jump(uint32_t destination, uint32_t *lr)
{
    if (destination >= CORTEX_M_NAME || is_in_text(destination))
        return port_resolve(destination);
    if (destination >= CORTEX_M_FOREIGN_BIAS)
        return destination - CORTEX_M_FOREIGN_BIAS;
    *lr = lend_return_address(*lr);
    return destination;
}

VISIBLE uint32_t port_pass(gate_frame_t *frame, uint32_t destination)
{
    if (destination == FROM_EXIT) {
        const uint32_t lr = frame->lr;
        frame->lr = frame->slot;
        return port_take_exit(lr);
    }
    if (!port_is_exc_return(destination))
        return port_jump(destination, &frame->lr);
    port_resume((uint32_t *)(frame + 1), destination);
    return destination;
}
