/* The Linux x86-64 port's variables, and how each thread finds its own. */
#ifndef RUNTIME_X86_LINUX_STATE_H
#define RUNTIME_X86_LINUX_STATE_H

#include "runtime/fragrt.h"
#include "runtime/x86_linux/setup.h"

#pragma GCC visibility push(hidden)

extern const uint8_t gates[]; /* gates.S */
extern const linux_setup_t port_setup;

/* Each thread has a copy of the runtime with all its variables (threads.c). These two say how far
 * this copy, and its tables and buffer, are from the first thread's. */
extern uint64_t thread_code_distance, thread_memory_distance;

extern fragrt_t port_rt;
extern volatile uint64_t port_recalls; /* units that came back from the policy's own copies */
extern volatile uint64_t port_owner;
extern volatile uint64_t port_target; /* where a fast path is going */

/* The first copy's variable, which stands for the whole process. */
#define PORT_SHARED(variable)                                                                      \
    (*(__typeof__(&(variable)))((uint64_t) & (variable)-thread_code_distance))

/* Lets the pages be used like this, or stops the program. */
void port_protect(uint64_t address, uint64_t size_bytes, uint64_t access);

/* What the places in the setup count from. */
static inline uint64_t port_origin(void)
{
    return (uint64_t)gates - thread_code_distance;
}

/* This thread's table or buffer at a place in the setup. */
static inline void *port_own(uint64_t place)
{
    return (void *)(port_origin() + place + thread_memory_distance);
}

static inline uint64_t port_base(void)
{
    return port_origin() + (uint64_t)port_setup.base;
}

static inline bool port_is_in_buffer(uint64_t address)
{
    return address - (uint64_t)port_rt.buffer < port_setup.layout.buffer_bytes;
}

static inline bool port_is_between(uint64_t address, const uint8_t *start, const uint8_t *end)
{
    return address >= (uint64_t)start && address < (uint64_t)end;
}

#pragma GCC visibility pop

#endif
