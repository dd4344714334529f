/* The call graph, and what it says about returns.
 *
 * A call in paged code needs an address to return to, which is a stub in flash. Two kinds of callee
 * save that stub. One never returns. The other is paged whole, and does nothing with its return
 * address but return to it: it can be given a name, and return through the runtime's gate. */
#include "partitioner/squeeze/passes.h"

static const char *const UNWINDERS[] = {"_Unwind_RaiseException", "_Unwind_ForcedUnwind",
                                        "_Unwind_Backtrace", "_Unwind_Resume_or_Rethrow",
                                        "unw_getcontext"};

static void add_edge(u32s_t *edges, uint32_t routine)
{
    if (edges->count == 0 || edges->items[edges->count - 1] != routine)
        PUSH(*edges, routine);
}

static void link_branch(squeeze_t *squeeze, const reference_t *reference)
{
    const uint32_t from = squeeze_routine_at(squeeze, reference->address);
    const uint32_t to = squeeze_routine_at(squeeze, reference->target);
    if (from == NO_ROUTINE || from == to)
        return;
    routine_t *routine = &squeeze->routines.items[from];
    const bool is_call = reference->role == ROLE_CALL;
    if (to == NO_ROUTINE) {
        routine->traits |= is_call ? TRAIT_CALLS_INDIRECTLY : TRAIT_JUMPS_INDIRECTLY;
        return;
    }
    add_edge(&routine->callees, to);
    if (!is_call)
        add_edge(&routine->tails, to);
}

void squeeze_link_routines(squeeze_t *squeeze)
{
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        const uint32_t to = squeeze_routine_at(squeeze, reference->target);
        if (squeeze_is_branch(reference))
            link_branch(squeeze, reference);
        else if (reference->role == ROLE_POINTER && !reference->is_call && to != NO_ROUTINE &&
                 (reference->target & ~1U) == squeeze->routines.items[to].address)
            squeeze->routines.items[to].traits |= TRAIT_IS_POINTED_AT;
    }
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        if (block_falls(block) && block->next_block != NO_BLOCK &&
            block[1].function != block->function && !(block->flags & BLOCK_NEVER_RUNS_ON)) {
            add_edge(&squeeze->routines.items[block->function].callees, block[1].function);
            add_edge(&squeeze->routines.items[block->function].tails, block[1].function);
        }
    }
}

/* libgcc's unwinder is linked with any 64-bit division, so what counts is that something uses it.
 */
static void find_unwinders(squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    for (size_t i = 0; i < COUNT_OF(UNWINDERS); i++) {
        const symbol_t *symbol = binary_symbol_named(binary, UNWINDERS[i]);
        const uint32_t at =
            symbol ? squeeze_routine_at(squeeze, (uint32_t)symbol->address) : NO_ROUTINE;
        if (at != NO_ROUTINE)
            squeeze->routines.items[at].is_unwinder = true;
    }
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        routine_t *routine = &squeeze->routines.items[i];
        squeeze->has_unwinder |= routine->is_unwinder && (routine->traits & TRAIT_IS_POINTED_AT);
        for (size_t k = 0; k < routine->callees.count; k++)
            squeeze->has_unwinder |= squeeze->routines.items[routine->callees.items[k]].is_unwinder;
    }
    for (size_t i = 0; squeeze->has_unwinder && i < squeeze->routines.count; i++) {
        routine_t *routine = &squeeze->routines.items[i];
        if (routine->is_unwinder ||
            (routine->traits & (TRAIT_CALLS_INDIRECTLY | TRAIT_JUMPS_INDIRECTLY)))
            routine->traits |= TRAIT_MAY_UNWIND;
    }
}

void squeeze_find_returns(squeeze_t *squeeze)
{
    enum { MAY_RETURN = TRAIT_RETURNS | TRAIT_JUMPS_INDIRECTLY | TRAIT_READS_RETURN };
    find_unwinders(squeeze);
    uint32_t *through_calls = squeeze_spread_traits(squeeze);
    uint32_t *through_tails = NEW(uint32_t, squeeze->routines.count);
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        const routine_t *routine = &squeeze->routines.items[i];
        through_tails[i] = routine->traits | (routine->held ? TRAIT_JUMPS_INDIRECTLY : 0U) |
                           (routine->traits & TRAIT_SETS_STACK ? TRAIT_JUMPS_INDIRECTLY : 0U);
    }
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        if (block_calls(block) && block->next_block != NO_BLOCK &&
            block[1].function != block->function &&
            squeeze->routines.items[block->function].code_end <
                program_absolute(squeeze->program, block[1].address))
            through_tails[block->function] |= TRAIT_JUMPS_INDIRECTLY;
    }
    squeeze_spread(squeeze, through_tails, true);
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        routine_t *routine = &squeeze->routines.items[i];
        routine->traits |= (through_tails[i] & MAY_RETURN ? TRAIT_RETURNS : 0U) |
                           (through_tails[i] & TRAIT_READS_RETURN);
        routine->may_take_names =
            !(through_tails[i] & (TRAIT_JUMPS_INDIRECTLY | TRAIT_READS_RETURN)) &&
            !(through_calls[i] & TRAIT_MAY_UNWIND);
    }
    free(through_calls);
    free(through_tails);
}
