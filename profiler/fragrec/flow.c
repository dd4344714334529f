/* A handler has started when a block is not one that the last could lead to. After an indirect
 * branch any could be, so there only a handler that is already known counts. A handler has ended
 * when it returns to no call of its own. What comes next is then judged from the block that it
 * interrupted: that goes on, another handler starts, or else the task has changed.
 *
 * Known to be inexact: a task's calls are forgotten when it is switched out; a mask that is written
 * from a register is taken to be restored to what it was when it was last read; and a handler that
 * is in no first table, and only ever follows an indirect branch or another handler, is missed. */
#include "profiler/fragrec/flow.h"

#include <string.h>

/* A switch helper returns a little way past its call. */
enum { MOST_SKIPPED_BYTES = 1 << 17, MOST_UNWOUND_CALLS = 32 };

static size_t entries_up_to(const flow_t *flow, uint32_t address)
{
    return memory_count_up_to(flow->entries.items, flow->entries.count, sizeof address, address);
}

static bool is_entry(const flow_t *flow, uint32_t address)
{
    const size_t after = entries_up_to(flow, address);
    return after > 0 && flow->entries.items[after - 1] == address;
}

static void add_entry(flow_t *flow, uint32_t address)
{
    if (is_entry(flow, address))
        return;
    const size_t at = entries_up_to(flow, address);
    const size_t old_count = PUSH(flow->entries, address);
    uint32_t *items = flow->entries.items;
    memmove(items + at + 1, items + at, (old_count - at) * sizeof *items);
    items[at] = address;
}

static flow_masks_t masks_at_reset(const firmware_t *firmware)
{
    return (flow_masks_t){.depths = {firmware->isa->tracing->starts_masked}};
}

void flow_start(flow_t *flow, const firmware_t *firmware, uint32_t address)
{
    u32s_t listed = {0};
    *flow = (flow_t){.firmware = firmware, .reset = address, .masks = masks_at_reset(firmware)};
    if (firmware->isa->tracing->list_handlers)
        firmware->isa->tracing->list_handlers(firmware->binary, &listed);
    for (size_t i = 0; i < listed.count; i++)
        add_entry(flow, listed.items[i]);
    free(listed.items);
}

static void apply_effect(flow_t *flow, traced_t traced)
{
    uint8_t *depth = &flow->masks.depths[traced.mask];
    bool *was_saved = &flow->masks.was_saved[traced.mask];
    if (traced.effect == TRACED_SETS_TASK_STACK && flow->handler_count > 0)
        flow->handlers[flow->handler_count - 1].switches_tasks = true;
    if (traced.effect < TRACED_SAVES_MASK || traced.effect > TRACED_TOGGLES_MASK)
        return;
    const bool toggles_on = traced.effect == TRACED_TOGGLES_MASK && (*was_saved || *depth == 0);
    if (traced.effect == TRACED_MASKS || toggles_on)
        *depth = (uint8_t)MIN(*depth + (*was_saved || *depth == 0), UINT8_MAX);
    else if (traced.effect == TRACED_UNMASKS)
        *depth = 0;
    else if (traced.effect != TRACED_SAVES_MASK && *depth > 0)
        --*depth;
    *was_saved = traced.effect == TRACED_SAVES_MASK;
}

static void apply_effects(flow_t *flow, const translation_t *block)
{
    for (uint32_t i = 0; i < block->count; i++)
        apply_effect(flow, flow->firmware->isa->tracing->trace(block->instructions, i, 0));
}

static void push_call(flow_t *flow, const translation_t *from)
{
    enum { HALF = FLOW_MAX_CALLS / 2 };
    if (flow->call_count == FLOW_MAX_CALLS) {
        memmove(flow->calls, flow->calls + HALF, HALF * sizeof *flow->calls);
        flow->call_count = HALF;
        for (uint32_t i = 0; i < flow->handler_count; i++)
            flow->handlers[i].first_call -= MIN(flow->handlers[i].first_call, HALF);
    }
    flow->calls[flow->call_count++] = (flow_call_t){from->last_address, from->end};
}

static bool pop_to(flow_t *flow, uint32_t address, uint32_t most_calls)
{
    const uint32_t first = flow_first_call(flow);
    for (uint32_t i = flow->call_count; i > first && flow->call_count - i < most_calls; i--) {
        if (flow->calls[i - 1].return_address == address) {
            flow->call_count = i - 1;
            return true;
        }
    }
    return false;
}

/* Of a switch helper or of longjmp: it leads into the middle of a function that has made a call. */
static bool pop_into(flow_t *flow, uint32_t address)
{
    const firmware_function_t *function = firmware_function_at(flow->firmware, address);
    const uint32_t first = flow_first_call(flow);
    for (uint32_t i = flow->call_count; i > first && flow->call_count - i < MOST_UNWOUND_CALLS;
         i--) {
        const uint32_t site = flow->calls[i - 1].site;
        if (function
                ? address != function->address && site - function->address < function->size_bytes
                : i == flow->call_count && address - site < MOST_SKIPPED_BYTES) {
            flow->call_count = i - 1;
            return true;
        }
    }
    return false;
}

static void enter_handler(flow_t *flow, const translation_t *interrupted, uint32_t address)
{
    if (flow->handler_count == FLOW_MAX_HANDLERS)
        flow->handler_count = flow->call_count = 0;
    add_entry(flow, address);
    flow->handlers[flow->handler_count++] =
        (flow_handler_t){interrupted, address, flow->call_count, flow->masks, false};
    flow->masks = (flow_masks_t){0};
}

typedef enum { WAY_PLAIN, WAY_POINTER, WAY_UNKNOWN, WAY_OUT, WAY_NONE } way_t;

static way_t follow_return(flow_t *flow, const translation_t *from, uint32_t address)
{
    if (pop_to(flow, address, 1) || address == from->end)
        return WAY_PLAIN;
    const bool has_calls = flow->call_count > flow_first_call(flow);
    if (flow->handler_count > 0 && !has_calls)
        return WAY_OUT;
    if (is_entry(flow, address))
        return WAY_NONE;
    if (pop_to(flow, address, MOST_UNWOUND_CALLS) || pop_into(flow, address))
        return WAY_PLAIN;
    return flow->handler_count > 0 ? WAY_OUT : WAY_UNKNOWN;
}

static way_t follow_jump(flow_t *flow, const translation_t *from, uint32_t address)
{
    if (pop_to(flow, address, 1) || address == from->end)
        return WAY_PLAIN;
    const firmware_function_t *function = firmware_function_at(flow->firmware, address);
    const bool is_start = function && function->address == address;
    if (function && !is_start && from->address - function->address < function->size_bytes)
        return WAY_PLAIN;
    const flow_handler_t *handler =
        flow->handler_count ? &flow->handlers[flow->handler_count - 1] : NULL;
    const bool may_leave = handler && flow->call_count == handler->first_call;
    if (may_leave && (handler->switches_tasks || (function && !is_start) ||
                      address == handler->interrupted->end || is_entry(flow, address) ||
                      address == handler->interrupted->last.target))
        return WAY_OUT;
    if (is_entry(flow, address))
        return WAY_NONE;
    if (is_start)
        return WAY_POINTER;
    return function && pop_into(flow, address) ? WAY_PLAIN : WAY_UNKNOWN;
}

static way_t follow_block(flow_t *flow, const translation_t *from, uint32_t address)
{
    const traced_flow_t kind = from->last.flow;
    if (kind == TRACED_RETURN)
        return follow_return(flow, from, address);
    if (kind == TRACED_JUMP_INDIRECT)
        return follow_jump(flow, from, address);
    if (kind == TRACED_RESUME && flow->handler_count == 0)
        flow->masks = (flow_masks_t){0}; /* as when the first task is started */
    if (kind == TRACED_RESUME)
        return flow->handler_count > 0 ? WAY_OUT : WAY_UNKNOWN;
    const bool is_target =
        (kind == TRACED_JUMP || kind == TRACED_CALL) && address == from->last.target;
    if (address == from->end || (is_target && kind == TRACED_JUMP) ||
        (kind == TRACED_ON && address == from->last_address))
        return WAY_PLAIN;
    if (!is_target && (kind != TRACED_CALL_INDIRECT || is_entry(flow, address)))
        return WAY_NONE;
    push_call(flow, from);
    return is_target ? WAY_PLAIN : WAY_POINTER;
}

static void leave_handler(flow_t *flow, uint32_t address)
{
    const flow_handler_t handler = flow->handlers[--flow->handler_count];
    flow->call_count = handler.first_call;
    flow->masks = handler.masks;
    const way_t way = follow_block(flow, handler.interrupted, address);
    if (way == WAY_PLAIN || (way == WAY_POINTER && !handler.switches_tasks))
        return;
    if (way == WAY_OUT && flow->handler_count > 0 && !handler.switches_tasks) {
        leave_handler(flow, address);
    } else if (is_entry(flow, address)) {
        enter_handler(flow, handler.interrupted, address);
    } else {
        flow->handler_count = flow->call_count = 0;
        flow->masks = (flow_masks_t){0};
    }
}

flow_arrival_t flow_follow(flow_t *flow, const translation_t *ended, uint32_t address)
{
    if (ended->has_effects)
        apply_effects(flow, ended);
    const way_t way = follow_block(flow, ended, address);
    if (way == WAY_OUT)
        leave_handler(flow, address);
    if (way != WAY_NONE)
        return way == WAY_POINTER ? FLOW_BY_POINTER : FLOW_OTHERWISE;
    if (address == flow->reset) {
        flow->handler_count = flow->call_count = 0;
        flow->masks = masks_at_reset(flow->firmware);
        return FLOW_OTHERWISE;
    }
    enter_handler(flow, ended, address);
    return FLOW_BY_EXCEPTION;
}
