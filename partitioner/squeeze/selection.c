#include "partitioner/squeeze/selection.h"

static bool is_paged_at(const squeeze_t *squeeze, uint32_t address)
{
    const uint32_t block = squeeze_block_at(squeeze, address);
    return block != NO_BLOCK && squeeze->selection.is_paged[block];
}

static bool is_dropped_at(const squeeze_t *squeeze, uint32_t address)
{
    const uint32_t offset = squeeze_offset(squeeze, address);
    return offset < squeeze->program->text_bytes && squeeze->selection.is_dropped[offset];
}

static bool has_gone(const squeeze_t *squeeze, const reference_t *reference)
{
    return squeeze->sections.items[reference->section].is_text &&
           is_dropped_at(squeeze, reference->address);
}

static void set_dropped(const squeeze_t *squeeze, uint32_t start, uint32_t size_bytes, bool goes)
{
    for (uint32_t at = start; at - start < size_bytes && at < squeeze->program->text_bytes; at++)
        squeeze->selection.is_dropped[at] = goes && !(squeeze->bytes[at] & BYTE_HELD);
}

static void drop_fillers(const squeeze_t *squeeze)
{
    const uint32_t text_bytes = squeeze->program->text_bytes;
    const bool *is_dropped = squeeze->selection.is_dropped;
    for (uint32_t at = 0, end; at < text_bytes; at = end + 1) {
        for (end = at; end < text_bytes && (squeeze->bytes[end] & BYTE_FILLER);)
            end++;
        if (end > at)
            set_dropped(squeeze, at, end - at,
                        (at > 0 && is_dropped[at - 1]) || (end < text_bytes && is_dropped[end]));
    }
}

static void drop_bytes(const squeeze_t *squeeze)
{
    const survey_t *survey = squeeze->survey;
    for (size_t i = 0; i < squeeze->blocks.count; i++)
        if (squeeze->selection.is_paged[i])
            set_dropped(squeeze, squeeze->blocks.items[i].address,
                        squeeze->blocks.items[i].size_bytes, true);
    for (size_t i = 0; i < survey->tables.count; i++) {
        const table_t *table = &survey->tables.items[i];
        if (!table->is_constant)
            set_dropped(squeeze, table->address, table->size_bytes,
                        squeeze->selection.is_dropped[table->user]);
    }
    for (int goes = 1; goes >= 0; goes--) {
        for (size_t i = 0; i < squeeze->references.count; i++) {
            const reference_t *reference = &squeeze->references.items[i];
            if (reference->role == ROLE_LITERAL && has_gone(squeeze, reference) == goes)
                set_dropped(squeeze, squeeze_offset(squeeze, reference->target), reference->width,
                            goes);
        }
    }
    drop_fillers(squeeze);
}

const routine_t *selection_callee(const squeeze_t *squeeze, const block_t *block)
{
    const uint32_t target = program_absolute(squeeze->program, block->target);
    const uint32_t callee =
        block->end == END_CALL ? squeeze_routine_at(squeeze, target) : NO_ROUTINE;
    return callee != NO_ROUTINE && squeeze->routines.items[callee].address == target
               ? &squeeze->routines.items[callee]
               : NULL;
}

static bool may_return(const squeeze_t *squeeze, const block_t *block)
{
    const routine_t *callee = selection_callee(squeeze, block);
    return (!callee || (callee->traits & TRAIT_RETURNS)) &&
           survey_has(squeeze->survey, block->address + block->size_bytes, MARK_START);
}

return_way_t selection_return_way(const squeeze_t *squeeze, const block_t *block)
{
    if (!may_return(squeeze, block))
        return RETURN_NEVER;
    const routine_t *callee = selection_callee(squeeze, block);
    const uint32_t next = program_absolute(squeeze->program, block->address + block->size_bytes);
    return callee && squeeze->selection.takes_names[callee - squeeze->routines.items] &&
                   is_paged_at(squeeze, next)
               ? RETURN_BY_NAME
               : RETURN_BY_ADDRESS;
}

static void give_names(const squeeze_t *squeeze, uint32_t routine, u32s_t *pending)
{
    for (PUSH(*pending, routine); pending->count > 0;) {
        const uint32_t at = pending->items[--pending->count];
        const u32s_t *tails = &squeeze->routines.items[at].tails;
        for (size_t i = 0; !squeeze->selection.takes_names[at] && i < tails->count; i++)
            PUSH(*pending, tails->items[i]);
        squeeze->selection.takes_names[at] = true;
    }
}

/* Only a paged return goes through the gate, so a function takes names if it has no other. */
static void choose_takers(const squeeze_t *squeeze)
{
    const bool *is_paged = squeeze->selection.is_paged;
    uint32_t *returns_natively = NEW(uint32_t, squeeze->routines.count);
    u32s_t pending = {0};
    for (size_t i = 0; i < squeeze->blocks.count; i++)
        if (!is_paged[i] && block_may_return(&squeeze->blocks.items[i]))
            returns_natively[squeeze->blocks.items[i].function] = 1;
    squeeze_spread(squeeze, returns_natively, true);
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        const routine_t *callee = is_paged[i] ? selection_callee(squeeze, block) : NULL;
        const uint32_t index = callee ? (uint32_t)(callee - squeeze->routines.items) : 0;
        if (callee && callee->may_take_names && !returns_natively[index] &&
            block->next_block != NO_BLOCK && is_paged[block->next_block])
            give_names(squeeze, index, &pending);
    }
    free(returns_natively);
    free(pending.items);
}

static void need_stub(const squeeze_t *squeeze, uint32_t block, uint8_t stub)
{
    if (block != NO_BLOCK && squeeze->selection.is_paged[block])
        squeeze->selection.stubs[block] = MAX(squeeze->selection.stubs[block], stub);
}

static void place_stubs(const squeeze_t *squeeze)
{
    const uint32_t entry = (uint32_t)squeeze->program->binary->header.e_entry;
    need_stub(squeeze, squeeze_block_at(squeeze, entry & ~1U), STUB_ENTRY);
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        if (!reference->is_fixed && is_dropped_at(squeeze, reference->target) &&
            (reference->role == ROLE_POINTER ||
             (squeeze_is_branch(reference) && !has_gone(squeeze, reference))))
            need_stub(squeeze, squeeze_block_at(squeeze, reference->target), STUB_ENTRY);
    }
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        const routine_t *callee = selection_callee(squeeze, block);
        const uint8_t after_call =
            callee && (callee->traits & TRAIT_READS_RETURN) ? STUB_ENTRY : STUB_RETURN;
        if (!squeeze->selection.is_paged[i] && block_falls(block) &&
            !(block->flags & BLOCK_NEVER_RUNS_ON))
            need_stub(squeeze, block->next_block, STUB_ENTRY);
        else if (block_calls(block) &&
                 (squeeze->selection.is_paged[i]
                      ? selection_return_way(squeeze, block) == RETURN_BY_ADDRESS
                      : may_return(squeeze, block)))
            need_stub(squeeze, block->next_block, after_call);
        if (!squeeze->selection.is_paged[i] && (block->flags & BLOCK_MAY_SKIP_CALL))
            need_stub(squeeze, block->next_block, STUB_ENTRY);
    }
}

void selection_make(squeeze_t *squeeze, const bool *is_paged)
{
    const selection_t selection = {.is_paged = COPY(is_paged, squeeze->blocks.count),
                                   .is_dropped = NEW(bool, squeeze->program->text_bytes),
                                   .takes_names = NEW(bool, squeeze->routines.count),
                                   .stubs = NEW(uint8_t, squeeze->blocks.count)};
    squeeze_free_selection(&squeeze->selection);
    squeeze->selection = selection;
    drop_bytes(squeeze);
    choose_takers(squeeze);
    place_stubs(squeeze);
}

void selection_apply(squeeze_t *squeeze)
{
    program_t *program = squeeze->program;
    program->blocks.count = program->residents.count = 0;
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        const routine_t *routine = &squeeze->routines.items[block->function];
        const char *reason = routine->reason         ? routine->reason
                             : routine->held         ? routine->held
                             : squeeze->must_stay[i] ? "a miss must not come there"
                                                     : SQUEEZE_BY_CHOICE;
        if (squeeze->selection.is_paged[i])
            PUSH(program->blocks, *block);
        else
            program_list_resident(program, block->address, block->size_bytes, reason);
    }
    program_link_blocks(program);
}

squeeze_fixup_t selection_destination(const squeeze_t *squeeze, uint32_t address)
{
    return (squeeze_fixup_t){.kind = squeeze->isa->word_kind,
                             .target_kind =
                                 is_paged_at(squeeze, address) ? TARGET_NAME : TARGET_MOVED,
                             .target = address,
                             .addend = squeeze->survey->isa->code_bit,
                             .anchor = SQUEEZE_NO_ANCHOR};
}

squeeze_fixup_t selection_fixup(const squeeze_t *squeeze, const reference_t *reference)
{
    const bool has_anchor = reference->anchor != SQUEEZE_NO_ANCHOR;
    squeeze_fixup_t fixup = {.kind = reference->kind,
                             .target_kind = reference->is_fixed ? TARGET_FIXED : TARGET_MOVED,
                             .target = reference->target,
                             .addend = reference->value - reference->target +
                                       (has_anchor ? reference->anchor : 0),
                             .anchor = reference->anchor};
    const uint32_t start = reference->target & ~squeeze->survey->isa->code_bit;
    const uint32_t index =
        reference->role == ROLE_POINTER ? squeeze_routine_at(squeeze, start) : NO_ROUTINE;
    const routine_t *routine = index == NO_ROUTINE ? NULL : &squeeze->routines.items[index];
    if (routine && routine->hook && routine->address == start && !reference->is_script_label &&
        !reference->is_short && !reference->is_call) {
        fixup.addend += reference->target - start;
        fixup.target_kind = TARGET_HOOK;
        fixup.target = routine->hook - 1;
    }
    for (size_t i = 0; reference->is_vector && i < squeeze->vectors.count; i++) {
        const vector_t *vector = &squeeze->vectors.items[i];
        if (vector->hook && (vector->value & ~1U) == reference->target) {
            fixup.target_kind = TARGET_HOOK;
            fixup.target = vector->hook - 1;
        }
    }
    return fixup;
}
