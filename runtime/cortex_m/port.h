/* What the files of the Cortex-M port share. All of its C runs with interrupts masked, and reaches
 * its variables through `rt`, which takes less code than their addresses would. */
#ifndef RUNTIME_CORTEX_M_PORT_H
#define RUNTIME_CORTEX_M_PORT_H

#include "runtime/cortex_m/setup.h"
#include "runtime/fragrt.h"

/* For what the assembly, the packer or a debugger knows by name. */
#define VISIBLE __attribute__((used))
#define WATCHED __attribute__((used, noinline))
#define NOINLINE __attribute__((noinline))

/* As in runtime/include/fragrt.h, which defines variables and so is for firmware alone. */
enum { ATTEMPTS = 3 };
enum { UNIT_DAMAGED = 1, READ_FAILED, NOT_CODE, NESTED_MISS };

extern const cortex_m_setup_t port_setup;

typedef struct {
    uint32_t foreign_returns[FOREIGN_CALLS]; /* 0 if free */
    const uint32_t *vectors;
    fragrt_t rt;
} port_t;

extern port_t port;

/* gates.S. These call resident firmware; report calls fragrt_error, or faults if there is none. */
void port_report(uint32_t error);
int port_call(uint32_t first, void *second, uint32_t third, uint32_t code);

/* port.c. start returns the reset handler. resolve returns where the code of an address or a name
 * is, or 0 if that is not in the text; `exit_token` is the token of the exit that asks, or NULL. */
uint32_t port_start(fragrt_t *rt, const cortex_m_setup_t *setup);
uint32_t port_resolve(fragrt_t *rt, uint32_t destination, uint16_t *exit_token);
void port_sync(const void *code, uint32_t size_bytes);

/* index.c: the name of a place in the buffer. Anything else is returned as it is. */
uint32_t port_name(fragrt_t *rt, uint32_t code);

/* links.c. `token` is the exit's own, and `head` is a unit's node. */
void port_link(fragrt_t *rt, uint16_t *token, const uint8_t *unit, const uint8_t *code);
void port_unlink(fragrt_t *rt, uint32_t head);

/* Takes `node` out of a list that it is in, somewhere after `from`. Node 0's link is at `links`. */
void port_cut(uint32_t links, uint32_t from, uint32_t node);

/* Records and linked exits are the nodes of lists. A node's number is that of the halfword in the
 * buffer where its record ends, or its exit's token starts. This is the address of node 0. */
static inline uint32_t port_nodes(const fragrt_t *rt)
{
    return (uint32_t)rt->cells;
}

static inline cortex_m_record_t *port_record(uint32_t nodes, uint32_t node)
{
    return (cortex_m_record_t *)(nodes + 2 * node);
}

/* A unit's header is too long for fewer than 4 offset bits, so the key's top bits fall off. */
static inline uint32_t port_token(const fragrt_t *rt, uint32_t unit_key, uint32_t offset)
{
    return (unit_key / 2 << rt->shape.offset_bits) + offset;
}

static inline const cortex_m_setup_t *setup_of(const fragrt_t *rt)
{
    return rt->store;
}

#endif
