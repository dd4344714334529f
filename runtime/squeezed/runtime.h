/* What the parts of a squeezed firmware's runtime share. It runs with interrupts on, and masks them
 * only for short steps, between which any other task or handler may load and evict. So it keeps no
 * address of the buffer from step to step without a ticket that says whether that is still good.
 *
 * A port supplies machine.h, with the inline functions that mask interrupts, and its gates. */
#ifndef RUNTIME_SQUEEZED_RUNTIME_H
#define RUNTIME_SQUEEZED_RUNTIME_H

#include <stdbool.h>

#include "runtime/squeezed/setup.h"
#include PORT_MACHINE

/* For what another object, the packer or a debugger knows by name. */
#define EXPORTED __attribute__((used, noinline))

/* For what only an optional part needs: the copy that has a name is dropped unless that is linked.
 */
#define INLINED_AND_EXPORTED __attribute__((used, always_inline)) inline

/* As in runtime/include/fragrt.h, which defines variables and so is for firmware alone. */
enum { SQUEEZED_ATTEMPTS = 3 };
typedef enum {
    LOAD_DONE, /* or overtaken by another, which the gate will find */
    LOAD_DAMAGED,
    LOAD_READ_FAILED,
    LOAD_NOT_CODE,
    LOAD_NESTED,
    LOAD_CANNOT_BLOCK = 8,
    LOAD_FORBIDDEN = 13,
    LOAD_SPOILED = 255 /* by another read; it is never reported */
} load_result_t;

typedef int squeezed_reader_t(uint32_t address, void *to, uint32_t size_bytes);

/* It is on the stack of the code that missed, so it is small. */
enum { LOAD_AT_BITS = 20, LOAD_SIZE_BITS = 10 };
typedef struct {
    uint32_t key;
    uint32_t address;                     /* in the store, of its check */
    uint32_t ticket;                      /* of its room, once it has any */
    uint32_t size_bytes : LOAD_SIZE_BITS; /* in the buffer: a word more than in the store */
    uint32_t failures : 2;
    uint32_t at : LOAD_AT_BITS; /* its room */
} load_t;
_Static_assert(FIRMWARE_MAX_BUFFER_BYTES <= 1 << LOAD_AT_BITS, "every place fits");

extern const squeezed_setup_t squeezed_setup;
extern squeezed_state_t squeezed_state;

static inline squeezed_header_t *squeezed_header(uint32_t at)
{
    return (squeezed_header_t *)(squeezed_setup.buffer + at);
}

static inline uint32_t squeezed_unit_of(uint32_t name)
{
    return (name & PORT_NAME_MASK) >> SQUEEZED_OFFSET_BITS;
}

/* buffer.c. find returns where a name's code is or 0, which is only a hint unless interrupts are
 * masked. */
uint32_t squeezed_find(uint32_t name);
void squeezed_start(void);
void squeezed_describe(load_t *load); /* from its key */
void squeezed_reserve(load_t *load);

/* Copies the code to its room, unless `code` is NULL as it is there; checks it; and lets it run. */
load_result_t squeezed_install(const load_t *load, const uint32_t *code, uint32_t check);

/* miss.c: loads the unit of a name, though it may be gone again by the time that this returns. */
void squeezed_miss(uint32_t name);

/* extras/blame.c: what to report of a unit that keeps failing its check. */
load_result_t squeezed_blame(load_t *load);

/* preload.c */
void squeezed_preload(const squeezed_preload_t *wanted);

/* The stores. The first is for when the caller cannot wait. */
load_result_t squeezed_load(load_t *load);
load_result_t squeezed_load_blocking(load_t *load);

/* The port. A handler calls the first, with interrupts as it has them, before it evicts a unit that
 * it may have interrupted. The second is squeezed_miss for a caller that may lack privilege. */
__attribute__((weak)) void port_protect(const squeezed_header_t *header, uint32_t size_bytes,
                                        uint32_t key);
__attribute__((weak)) void port_bring(uint32_t name);

#endif
