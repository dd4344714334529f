/* Calls through pointers that a run made join the chains of keep.c, which --paged can cut. Whatever
 * else was seen in the wrong place for a miss stays by itself, without its other callees. */
#include "partitioner/squeeze/witness.h"

#include "common/fail.h"
#include "formats/image/image_firmware.h"
#include "partitioner/firmware/witness.h"
#include "partitioner/squeeze/keep.h"

static void hold_read(void *context, uint32_t start, uint32_t end)
{
    squeeze_t *squeeze = context;
    squeeze_hold(squeeze, program_absolute(squeeze->program, start),
                 program_absolute(squeeze->program, end), "a run read its code as data");
}

static void check_executed(squeeze_t *squeeze, const u32s_t *executed)
{
    const program_t *program = squeeze->program;
    for (size_t i = 0; i < executed->count; i++) {
        const uint32_t address = program_absolute(program, executed->items[i]);
        if (squeeze_has(squeeze, address, MARK_START))
            continue;
        if (squeeze_has(squeeze, address, MARK_CODE) && !squeeze_has(squeeze, address, MARK_DATA))
            fail("%s: a run went to 0x%x in '%s', which the analysis took for the middle of an "
                 "instruction; mark any data in that function with .word or .short",
                 program->binary->path, address, witness_name_at(program, address));
        if (squeeze_has(squeeze, address, MARK_LITERAL))
            squeeze_hold(squeeze, address, address + 1, "a run went into its data");
    }
}

static void note_sighting(squeeze_t *squeeze, const sighting_t *seen)
{
    const range_t functions = witness_functions(squeeze->program, seen);
    const uint32_t first = squeeze_routine_at(squeeze, seen->address);
    for (uint32_t i = 0; i < functions.size_bytes; i++)
        squeeze->routines.items[functions.address + i].seen |= 1U << seen->kind;
    if (first == NO_ROUTINE)
        return;
    squeeze->routines.items[first].seen |= 1U << seen->kind;
    const uint32_t caller =
        seen->kind == SEEN_CALLED ? squeeze_routine_at(squeeze, seen->by) : NO_ROUTINE;
    if (caller != NO_ROUTINE)
        PUSH(squeeze->routines.items[caller].seen_callees, first);
}

/* The second of the two instructions of a far call looks like a call through a pointer. */
static bool ends_far_call(const squeeze_t *squeeze, const sighting_t *seen)
{
    const uint32_t first = squeeze_reference_at(squeeze, seen->by - 4);
    return first != NO_REFERENCE && squeeze_is_branch(&squeeze->references.items[first]) &&
           squeeze->references.items[first].target == seen->address;
}

/* Only a pointer that is known will be changed when its function moves. */
static void check_pointers(const squeeze_t *squeeze)
{
    const program_t *program = squeeze->program;
    bool *is_known = NEW(bool, squeeze->routines.count);
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        const uint32_t to =
            reference->is_fixed || reference->role < ROLE_CASE || reference->role == ROLE_LITERAL
                ? NO_ROUTINE
                : squeeze_routine_at(squeeze, reference->target);
        if (to != NO_ROUTINE)
            is_known[to] = true;
    }
    for (size_t i = 0; i < program->sightings.count; i++) {
        const sighting_t *seen = &program->sightings.items[i];
        if ((seen->kind != SEEN_CALLED && seen->kind != SEEN_HANDLER_ENTRY) ||
            !squeeze_has(squeeze, seen->address, MARK_FUNCTION))
            continue;
        const uint32_t to = squeeze_routine_at(squeeze, seen->address);
        if (to != NO_ROUTINE && !is_known[to] && !ends_far_call(squeeze, seen) &&
            !squeeze->routines.items[to].held)
            fail(
                "%s: a run reached '%s' from %s%s%s by a pointer that no relocation accounts for, "
                "and "
                "that would not follow it when it moves; write that pointer as the function's name",
                program->binary->path, witness_name_at(program, seen->address), seen->by ? "'" : "",
                seen->by ? witness_name_at(program, seen->by) : "a vector", seen->by ? "'" : "");
    }
    free(is_known);
}

/* A call through a pointer into the middle of a function has added to an address. */
static void hold_entered(squeeze_t *squeeze)
{
    const program_t *program = squeeze->program;
    for (size_t i = 0; i < program->sightings.count; i++) {
        const sighting_t *seen = &program->sightings.items[i];
        if (seen->kind == SEEN_CALLED && squeeze_has(squeeze, seen->address, MARK_START) &&
            !squeeze_has(squeeze, seen->address, MARK_FUNCTION) &&
            squeeze_has(squeeze, seen->by, MARK_START) &&
            squeeze->survey->isa->step(program, squeeze_offset(squeeze, seen->by)).is_call &&
            !ends_far_call(squeeze, seen))
            squeeze_hold(squeeze, seen->address, seen->address + 1, "a run called into its middle");
    }
}

void witness_hold(squeeze_t *squeeze, const u32s_t *executed)
{
    check_executed(squeeze, executed);
    check_pointers(squeeze);
    hold_entered(squeeze);
    witness_judge_reads(squeeze->survey, hold_read, squeeze);
    for (size_t i = 0; i < squeeze->program->sightings.count; i++)
        note_sighting(squeeze, &squeeze->program->sightings.items[i]);
}

static bool has_symbol(const squeeze_t *squeeze, const char *name)
{
    return binary_symbol_named(squeeze->program->binary, name) != NULL;
}

/* `danger` says why such a routine cannot miss at all, or is NULL if it would only be slow. */
static void keep_seen(squeeze_t *squeeze, sighting_kind_t kind, const char *reason,
                      const char *danger)
{
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        const routine_t *routine = &squeeze->routines.items[i];
        if (!(routine->seen >> kind & 1) || routine->wish != WISH_CUT || routine->held)
            continue;
        if (!danger)
            return;
        fail("%s: --paged names '%s', but %s, and %s; leave it out", squeeze->program->binary->path,
             routine->name, reason, danger);
    }
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        routine_t *routine = &squeeze->routines.items[i];
        if ((routine->seen >> kind & 1) && !routine->reason)
            routine->reason = reason;
    }
}

void witness_keep(squeeze_t *squeeze)
{
    const bool polls = has_symbol(squeeze, image_hook_names[HOOK_READ]);
    const bool blocks = has_symbol(squeeze, image_hook_names[HOOK_READ_BLOCKING]);
    const char *cannot_block =
        blocks && !polls ? "there only fragrt_read could serve a miss" : NULL;
    for (uint32_t i = 0; i < squeeze->routines.count; i++)
        if (squeeze->routines.items[i].seen >> SEEN_HANDLER_ENTRY & 1)
            keep_closure(squeeze, i, NO_ROUTINE, KEEP_FOR_HANDLER);
    keep_seen(squeeze, SEEN_IN_DRIVER, "a run saw it inside the store's driver",
              "a miss there cannot be served");
    keep_seen(squeeze, SEEN_BEFORE_SETUP, "a run saw it before RAM was set up",
              polls || blocks || has_symbol(squeeze, SQUEEZE_RAM_NAME) ? "a miss needs that RAM"
                                                                       : NULL);
    keep_seen(squeeze, SEEN_IN_HANDLER, "a run saw it in a handler", cannot_block);
    if (cannot_block)
        keep_seen(squeeze, SEEN_MASKED, "a run saw it with interrupts masked", cannot_block);
}
