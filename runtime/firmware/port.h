/* What this folder and a port give each other. All of their C runs with interrupts masked, and
 * reaches its variables through `rt`, which takes less code than their addresses would. The build
 * defines PORT_CODE_BIT, the bit that the ISA's pointers to code have set. */
#ifndef RUNTIME_FIRMWARE_PORT_H
#define RUNTIME_FIRMWARE_PORT_H

#include "runtime/firmware/setup.h"
#include "runtime/fragrt.h"

/* For what the assembly, the packer or a debugger knows by name. */
#define VISIBLE __attribute__((used))
#define WATCHED __attribute__((used, noinline))
#define NOINLINE __attribute__((noinline))

/* As in runtime/include/fragrt.h, which defines variables and so is for firmware alone. */
enum { ATTEMPTS = 3 };
enum { UNIT_DAMAGED = 1, READ_FAILED, NOT_CODE, NESTED_MISS };

/* The packer puts it after the runtime's code. */
extern const firmware_setup_t port_setup;

/* The port's. These call resident firmware; report calls fragrt_error, or faults if there is none.
 */
void port_report(uint32_t error);
int port_call(uint32_t first, void *second, uint32_t third, uint32_t code);

/* The port's too. `token` is the exit's own, and `head` is a unit's node. */
void port_link(fragrt_t *rt, uint16_t *token, const uint8_t *unit, const uint8_t *code);
void port_unlink(fragrt_t *rt, uint32_t head);

/* resolve.c: where the code of an address or a name is, or 0 if that is not in the text.
 * `exit_token` is the token of the exit that asks, or NULL. */
uint32_t port_resolve(fragrt_t *rt, uint32_t destination, uint16_t *exit_token);

/* index.c: the name of a place in the buffer. Anything else is returned as it is. */
uint32_t port_name(fragrt_t *rt, uint32_t code);

/* Records and linked exits are the nodes of lists. A node's number is that of the halfword in the
 * buffer where its record ends, or its exit's token starts. This is the address of node 0. */
static inline uint32_t port_nodes(const fragrt_t *rt)
{
    return (uint32_t)rt->cells;
}

static inline firmware_record_t *port_record(uint32_t nodes, uint32_t node)
{
    return (firmware_record_t *)(nodes + 2 * node);
}

/* A unit's header is too long for fewer than 4 offset bits, so the key's top bits fall off. */
static inline uint32_t port_token(const fragrt_t *rt, uint32_t unit_key, uint32_t offset)
{
    return (unit_key / 2 << rt->shape.offset_bits) + offset;
}

static inline const firmware_setup_t *setup_of(const fragrt_t *rt)
{
    return rt->store;
}

#endif
