/* An interrupt that comes in paged code leaves an address of the buffer in its frame. That does no
 * harm unless the unit is evicted before the frame is used, so a handler needs a hook only if it
 * may miss, switch tasks or look at the frame. Every pointer to such a handler then leads to its
 * hook, which also serves a table of vectors that the firmware builds in RAM. */
#include "partitioner/squeeze/hooks.h"

#include <string.h>

enum {
    MAY_EVICT = TRAIT_CALLS_INDIRECTLY | TRAIT_JUMPS_INDIRECTLY | TRAIT_SETS_STACK |
                TRAIT_SWITCHES_TASKS | TRAIT_READS_FRAME | TRAIT_MAY_MISS
};

static uint32_t hook_for(squeeze_t *squeeze, uint32_t pointer)
{
    for (uint32_t i = 0; i < squeeze->handlers.count; i++)
        if (squeeze->handlers.items[i] == pointer)
            return i + 1;
    return (uint32_t)PUSH(squeeze->handlers, pointer) + 1;
}

static bool needs_hook(const squeeze_t *squeeze, const uint32_t *traits, uint32_t pointer,
                       uint32_t routine)
{
    if (pointer == 0 || (routine == squeeze->reset && routine != NO_ROUTINE))
        return false;
    return routine == NO_ROUTINE || (traits[routine] & MAY_EVICT) ||
           (squeeze->routines.items[routine].traits & TRAIT_READS_RETURN);
}

static bool uses_preload(const binary_t *binary)
{
    for (size_t i = 0; i < binary->symbols.count; i++)
        if (strstr(binary->symbols.items[i].name, SQUEEZE_PRELOAD_NAME))
            return true;
    return false;
}

/* A handler whose vector is not known may be that of a fault or of system calls. The runtime traps
 * only to resume after a hook, or for code without privilege. */
static void hook_unknown_vectors(squeeze_t *squeeze)
{
    const uint32_t code_bit = squeeze->survey->isa->code_bit;
    bool may_trap = squeeze->facts & SQUEEZE_HOOKS_INTERRUPTS;
    for (size_t i = 0; i < squeeze->routines.count; i++)
        may_trap |= squeeze->routines.items[i].traits & TRAIT_SETS_PRIVILEGE;
    for (size_t i = 0; may_trap && i < squeeze->vectors.count; i++) {
        const vector_t *vector = &squeeze->vectors.items[i];
        if (vector->kind == VECTOR_UNKNOWN)
            squeeze->routines.items[squeeze_routine_at(squeeze, vector->value & ~code_bit)].hook =
                hook_for(squeeze, vector->value);
    }
}

void hooks_choose(squeeze_t *squeeze)
{
    enum { UNLISTED, HOOKED, PLAIN };
    const uint32_t code_bit = squeeze->survey->isa->code_bit;
    for (size_t i = 0; i < squeeze->program->functions.count; i++)
        if (!squeeze->routines.items[i].reason && !squeeze->routines.items[i].held)
            squeeze->routines.items[i].traits |= TRAIT_MAY_MISS;
    uint32_t *traits = squeeze_spread_traits(squeeze);
    uint8_t *listings = NEW(uint8_t, squeeze->routines.count);
    for (size_t i = 0; i < squeeze->vectors.count; i++) {
        vector_t *vector = &squeeze->vectors.items[i];
        const uint32_t routine =
            vector->value ? squeeze_routine_at(squeeze, vector->value & ~code_bit) : NO_ROUTINE;
        const bool is_interrupt =
            (vector->kind == VECTOR_INTERRUPT || vector->kind == VECTOR_UNKNOWN) &&
            needs_hook(squeeze, traits, vector->value, routine);
        if (is_interrupt || vector->kind == VECTOR_TRAP)
            vector->hook = hook_for(squeeze, vector->value);
        squeeze->facts |= is_interrupt ? SQUEEZE_HOOKS_INTERRUPTS : 0U;
        if (routine != NO_ROUTINE && vector->address == VECTOR_NO_WORD &&
            !squeeze->isa->hooks_only_vectors)
            listings[routine] = vector->hook ? HOOKED : listings[routine];
        else if (routine != NO_ROUTINE)
            listings[routine] = vector->hook && listings[routine] != PLAIN ? HOOKED : PLAIN;
    }
    for (size_t i = 0; i < squeeze->routines.count && !squeeze->isa->hooks_only_vectors; i++) {
        routine_t *routine = &squeeze->routines.items[i];
        const bool may_be_installed =
            listings[i] == UNLISTED && (routine->traits & TRAIT_IS_POINTED_AT) &&
            ((traits[i] & TRAIT_SWITCHES_TASKS) ||
             ((routine->seen >> SEEN_HANDLER_ENTRY & 1) && (traits[i] & MAY_EVICT)));
        if (listings[i] == HOOKED || may_be_installed)
            routine->hook = hook_for(squeeze, routine->address | code_bit);
        squeeze->facts |= may_be_installed ? SQUEEZE_HOOKS_INTERRUPTS : 0U;
    }
    hook_unknown_vectors(squeeze);
    squeeze->facts |= uses_preload(squeeze->program->binary) ? SQUEEZE_PRELOADS : 0U;
    free(traits);
    free(listings);
}
