/* What the files of the Cortex-M port share. All of its C runs with interrupts masked. */
#ifndef RUNTIME_CORTEX_M_PORT_H
#define RUNTIME_CORTEX_M_PORT_H

#include "formats/thumb_gates.h"
#include "runtime/cortex_m/setup.h"
#include "runtime/fragrt.h"

#define PORT_V7 (__ARM_ARCH_ISA_THUMB == 2)
#define VISIBLE __attribute__((used))
#define WATCHED __attribute__((used, noinline))
#define NOINLINE __attribute__((noinline))

/* As in runtime/include/fragrt.h, which defines variables and so is for firmware alone. */
enum { ATTEMPTS = 3 };
enum { UNIT_DAMAGED = 1, READ_FAILED, NOT_CODE, NESTED_MISS, TOO_DEEP };

enum { FOREIGN_CALLS = 8 };

/* The packer relies on `vectors` being first in `port`. */
typedef struct {
    const uint32_t *vectors; /* what the firmware takes VTOR to be */
    uint32_t depth;          /* above 1 inside the store's driver or an NMI */
    fragrt_t rt;
} port_t;

/* What a gate saves. `slot` becomes the place to go on at. */
typedef struct {
    uint32_t primask, flags, r4, lr;
    uint32_t r0, r1, r2, r3, slot;
} gate_frame_t;

/* r2 at the exit gate, which has no destination to put there. */
enum { FROM_EXIT = 2 };

/* All labels in gates.S but the functions are without the Thumb bit. */
extern const uint8_t gates[], gate_finish[], gate_leave[], gate_masked[], gate_trap[],
    gate_unmasked[], gate_exception[], gate_exception_masked[], gate_thunks[];
extern const cortex_m_setup_t port_setup;
extern port_t port;
extern uint32_t port_foreign_returns[FOREIGN_CALLS]; /* 0 if free */
extern uint32_t port_variables[];
extern fragrt_slot_t port_slots[];

/* gates.S: calls resident firmware. */
int port_call(uint32_t first, void *second, uint32_t third, uint32_t code);

/* port.c. resolve returns where the processor must go for an address or a name. */
uint32_t port_start(void);
uint32_t port_pass(gate_frame_t *frame, uint32_t destination);
uint32_t port_resolve(uint32_t destination);
uint32_t port_jump(uint32_t destination, uint32_t *lr);
uint32_t port_take_exit(uint32_t lr);
void port_report(uint32_t error);
void port_sync(const void *code, uint32_t size_bytes);

/* exceptions.c. `stack` is the main stack as the exception left it, or as its return will find it.
 */
uint32_t port_suspend(uint32_t *stack, uint32_t exc_return);
void port_resume(uint32_t *stack, uint32_t exc_return);

/* index.c: the name of a place in the buffer. Anything else is returned as it is. */
uint32_t port_name(uint32_t code);

/* links.c. `token` is the exit's own, in the buffer. */
void port_link(uint16_t *token, const uint8_t *unit, const uint8_t *code);
void port_unlink(const uint8_t *unit);
void port_start_rings(uint8_t *unit);

static inline bool port_in_buffer(uint32_t code)
{
    return code - port_setup.buffer < port_setup.layout.buffer_bytes;
}

/* An exit's token is where its `bl` would return to. */
static inline uint32_t port_token_at(uint32_t lr)
{
    const uint16_t *halves = (const uint16_t *)(lr - 1);
    return halves[0] | (uint32_t)halves[1] << 16;
}

static inline bool port_is_exc_return(uint32_t destination)
{
    return destination >= 0xffffff00;
}

#endif
