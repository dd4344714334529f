/* Follows calls, handlers and interrupt masks through a run, from the order of its blocks alone. */
#ifndef PROFILER_FRAGREC_FLOW_H
#define PROFILER_FRAGREC_FLOW_H

#include "profiler/fragrec/stream.h"

enum { FLOW_MAX_CALLS = 256, FLOW_MAX_HANDLERS = 8 };

typedef struct {
    uint32_t site, return_address;
} flow_call_t;

typedef struct {
    uint8_t depths[TRACED_MASK_COUNT]; /* of nested critical sections */
    bool was_saved[TRACED_MASK_COUNT];
} flow_masks_t;

/* A handler that has not returned. */
typedef struct {
    const translation_t *interrupted;
    uint32_t entry;
    uint32_t first_call; /* those before it are the interrupted code's */
    flow_masks_t masks;
    bool switches_tasks;
} flow_handler_t;

typedef struct {
    const firmware_t *firmware;
    flow_call_t calls[FLOW_MAX_CALLS]; /* the outer half is dropped when they overflow */
    flow_handler_t handlers[FLOW_MAX_HANDLERS];
    uint32_t call_count, handler_count;
    flow_masks_t masks;
    uint32_t reset; /* where the run started */
    u32s_t entries; /* where a handler is known to start, rising */
} flow_t;

/* How a block was reached. */
typedef enum {
    FLOW_PLAINLY,
    FLOW_BY_POINTER,   /* a call, or a jump to the start of a function */
    FLOW_BY_EXCEPTION, /* and nothing else could lead there */
    FLOW_OTHERWISE
} flow_arrival_t;

void flow_start(flow_t *flow, const firmware_t *firmware, uint32_t address);
flow_arrival_t flow_follow(flow_t *flow, const translation_t *ended, uint32_t address);

static inline bool flow_is_masked(const flow_t *flow)
{
    return flow->masks.depths[0] | flow->masks.depths[1] | flow->masks.depths[2];
}

/* The first of the calls that the running handler or task has made. */
static inline uint32_t flow_first_call(const flow_t *flow)
{
    return flow->handler_count ? flow->handlers[flow->handler_count - 1].first_call : 0;
}

/* If this returns FLOW_PLAINLY, at most the calls have changed. */
static inline flow_arrival_t flow_step(flow_t *flow, const translation_t *ended, uint32_t address)
{
    if (ended->has_effects)
        return flow_follow(flow, ended, address);
    const traced_flow_t kind = ended->last.flow;
    const uint32_t count = flow->call_count;
    if (kind <= TRACED_JUMP && (address == ended->end || address == ended->last.target))
        return FLOW_PLAINLY;
    if (kind == TRACED_CALL && address == ended->last.target && count < FLOW_MAX_CALLS) {
        flow->calls[flow->call_count++] = (flow_call_t){ended->last_address, ended->end};
        return FLOW_PLAINLY;
    }
    if (kind == TRACED_RETURN && count > flow_first_call(flow) &&
        flow->calls[count - 1].return_address == address) {
        flow->call_count--;
        return FLOW_PLAINLY;
    }
    if (kind == TRACED_JUMP_INDIRECT && address - ended->inside.address < ended->inside.size_bytes)
        return FLOW_PLAINLY;
    return flow_follow(flow, ended, address);
}

#endif
