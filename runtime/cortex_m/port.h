/* What the files of the Cortex-M port share, beside runtime/firmware/port.h. */
#ifndef RUNTIME_CORTEX_M_PORT_H
#define RUNTIME_CORTEX_M_PORT_H

#include "runtime/cortex_m/gates.h"
#include "runtime/firmware/port.h"

typedef struct {
    uint32_t foreign_returns[FOREIGN_CALLS]; /* 0 if free */
    const uint32_t *vectors;
    fragrt_t rt;
} port_t;

extern port_t port;

/* Returns the reset handler. */
uint32_t port_start(fragrt_t *rt, const firmware_setup_t *setup);

/* Makes code that was just written safe to run. */
void port_sync(const void *code, uint32_t size_bytes);

#endif
