/* The runtime's variables and its start, and what the core needs of the processor. */
#include "runtime/cortex_m/port.h"

#define SCB ((volatile uint32_t *)0xe000ed00)

enum { VTOR = 0x08 / 4, CCR = 0x14 / 4, ICIALLU = 0x250 / 4, DCCMVAU = 0x264 / 4 };
enum { CCR_CACHES = 3 << 16, CACHE_LINE_BYTES = 32 };

VISIBLE port_t port;

_Static_assert(offsetof(port_t, vectors) == PORT_VECTORS && offsetof(port_t, rt) == PORT_RT &&
                   offsetof(firmware_setup_t, error) == SETUP_ERROR,
               "gates.S knows where they are");
_Static_assert(offsetof(port_t, rt.store) == PORT_VECTORS + offsetof(firmware_start_t, setup),
               "they are copied whole");

VISIBLE uint32_t port_start(fragrt_t *rt, const firmware_setup_t *setup)
{
    /* No instruction: these tell the packer where the counts and a debugger's words are. */
    __asm__(".globl port_counts\n.set port_counts, port + %c0" ::"i"(offsetof(port_t, rt.counts)));
    __asm__(
        ".globl port_watched\n.set port_watched, port + %c0" ::"i"(offsetof(port_t, rt.watched)));
    uint32_t *word = (uint32_t *)setup->start.buffer;
    do
        *--word = 0;
    while (word != (uint32_t *)((uint8_t *)rt - PORT_RT));
    *(firmware_start_t *)((uint8_t *)rt - PORT_RT + PORT_VECTORS) = setup->start;
    rt->counts.buffer_bytes = setup->buffer_bytes;
#if FRAGRT_EXPANDS
    rt->tables = (const uint8_t *)setup->tables;
#endif
    rt->policy.layout = &setup->layout;
#if FRAGRT_HOOKS
    rt->policy.table = rt + 1;
#endif
    fragrt_reset(rt);
    if (setup->own_vectors)
        SCB[VTOR] = setup->own_vectors;
    return setup->reset;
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
    if (PORT_V7 && (SCB[CCR] & CCR_CACHES)) {
        const uint32_t end = (uint32_t)code + size_bytes;
        uint32_t at = (uint32_t)code & -(uint32_t)CACHE_LINE_BYTES;
        do
            SCB[DCCMVAU] = at;
        while ((at += CACHE_LINE_BYTES) < end);
        __asm__ volatile("dsb" ::: "memory");
        SCB[ICIALLU] = at;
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
#endif
