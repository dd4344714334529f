/* Making and ending a squeeze, and the look-ups that its passes share. */
#include "partitioner/squeeze/squeeze.h"

#include "common/fail.h"

/* A link that overflows writes over a section at an address of its own. The symbols of that section
 * must not be taken for those of the code that lies there too. */
static void forget_overlaid(binary_t *binary)
{
    bool *is_text = NEW(bool, binary->section_count);
    uint64_t start = UINT64_MAX;
    uint64_t end = 0;
    for (size_t i = 0; i < binary->sections.count; i++) {
        section_t *section = &binary->sections.items[i];
        section->executable &= section->address >= end;
        is_text[section->index] = section->executable;
        start = section->executable ? MIN(start, section->address) : start;
        end = section->executable ? section->address + section->size_bytes : end;
    }
    for (size_t i = 0; i < binary->symbols.count; i++) {
        symbol_t *symbol = &binary->symbols.items[i];
        const section_t *home = binary_section_at(binary, symbol->address);
        if (home && home->executable && symbol->section < binary->section_count &&
            !is_text[symbol->section])
            symbol->defined = false;
    }
    free(is_text);
}

void squeeze_prepare(binary_t *binary, const survey_isa_t *isa)
{
    if (binary_symbol_named(binary, "fragrt_gates"))
        fail("%s: is already packed; give the original firmware", binary->path);
    survey_prepare(binary, isa);
    forget_overlaid(binary);
}

squeeze_t *squeeze_new(survey_t *survey, const squeeze_isa_t *isa)
{
    program_t *program = survey->program;
    squeeze_t *squeeze = survey->squeeze = NEW(squeeze_t, 1);
    *squeeze = (squeeze_t){.program = program,
                           .survey = survey,
                           .isa = isa,
                           .relocations = relocations_read(program->binary),
                           .bytes = NEW(uint8_t, program->text_bytes + 1)};
    if (squeeze->relocations.items.count == 0)
        fail("%s: has no relocations, which --flash needs; link it with -Wl,--emit-relocs (and "
             "with -Wl,--noinhibit-exec if it overflows its flash)",
             program->binary->path);
    return squeeze;
}

void squeeze_free_selection(selection_t *selection)
{
    free(selection->is_paged);
    free(selection->is_dropped);
    free(selection->takes_names);
    free(selection->stubs);
}

void squeeze_release(program_t *program)
{
    squeeze_t *squeeze = squeeze_of(program);
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        free(squeeze->routines.items[i].callees.items);
        free(squeeze->routines.items[i].tails.items);
        free(squeeze->routines.items[i].seen_callees.items);
    }
    for (size_t i = 0; i < squeeze->texts.count; i++)
        free(squeeze->texts.items[i]);
    free(squeeze->texts.items);
    relocations_free(&squeeze->relocations);
    squeeze_free_selection(&squeeze->selection);
    void *const lists[] = {
        squeeze->sections.items,     squeeze->section_of.items,  squeeze->demands.items,
        squeeze->references.items,   squeeze->routines.items,    squeeze->objects.items,
        squeeze->labels.items,       squeeze->data_starts.items, squeeze->vectors.items,
        squeeze->script_words.items, squeeze->handlers.items,    squeeze->bytes,
        squeeze->blocks.items,       squeeze->must_stay,         squeeze->unwind_entries.items};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        free(lists[i]);
    free(squeeze);
    survey_release(program);
}

const loaded_t *squeeze_section_at(const squeeze_t *squeeze, uint32_t address)
{
    const section_t *section = binary_section_at(squeeze->program->binary, address);
    return section ? &squeeze->sections.items[squeeze->section_of.items[section->index]] : NULL;
}

uint32_t squeeze_routine_at(const squeeze_t *squeeze, uint32_t address)
{
    const program_t *program = squeeze->program;
    if (squeeze_has(squeeze, address, MARK_CODE | MARK_DATA))
        return program_function_at(program, squeeze_offset(squeeze, address));
    const size_t first = program->functions.count;
    const routine_t *outside = squeeze->routines.items + first;
    const size_t count = squeeze->routines.count - first;
    const size_t after =
        count ? memory_count_up_to(&outside->address, count, sizeof *outside, address) : 0;
    return after > 0 && address < outside[after - 1].end ? (uint32_t)(first + after - 1)
                                                         : NO_ROUTINE;
}

uint32_t squeeze_block_at(const squeeze_t *squeeze, uint32_t address)
{
    const uint32_t offset = squeeze_offset(squeeze, address);
    const size_t after = COUNT_UP_TO(squeeze->blocks, address, offset);
    const block_t *block = after ? &squeeze->blocks.items[after - 1] : NULL;
    return block && offset - block->address < block->size_bytes ? (uint32_t)after - 1 : NO_BLOCK;
}

const table_t *squeeze_table_in(const squeeze_t *squeeze, const block_t *block)
{
    const survey_t *survey = squeeze->survey;
    const size_t after = COUNT_UP_TO(survey->tables, user, block->address + block->size_bytes - 1U);
    return after > 0 && survey->tables.items[after - 1].user >= block->address
               ? &survey->tables.items[after - 1]
               : NULL;
}

size_t squeeze_references_from(const squeeze_t *squeeze, uint32_t address)
{
    return address ? COUNT_UP_TO(squeeze->references, address, address - 1) : 0;
}

uint32_t squeeze_reference_at(const squeeze_t *squeeze, uint32_t address)
{
    const loaded_t *section = squeeze_section_at(squeeze, address);
    for (size_t i = squeeze_references_from(squeeze, address);
         i < squeeze->references.count && squeeze->references.items[i].address == address; i++)
        if (&squeeze->sections.items[squeeze->references.items[i].section] == section)
            return (uint32_t)i;
    return NO_REFERENCE;
}

const reference_t *squeeze_through_entry(const squeeze_t *squeeze, const reference_t *reference)
{
    const uint32_t entry =
        reference->leads_to_entry ? squeeze_reference_at(squeeze, reference->target) : NO_REFERENCE;
    return entry == NO_REFERENCE ? reference : &squeeze->references.items[entry];
}

void squeeze_visit_pointers(const squeeze_t *squeeze, const routine_t *routine,
                            pointer_visitor_t *visit, void *context)
{
    const reference_t *references = squeeze->references.items;
    for (size_t i = squeeze_references_from(squeeze, routine->address);
         i < squeeze->references.count && references[i].address < routine->end; i++) {
        const bool is_in_text = squeeze->sections.items[references[i].section].is_text;
        const uint32_t literal = references[i].role == ROLE_LITERAL
                                     ? squeeze_reference_at(squeeze, references[i].target)
                                     : NO_REFERENCE;
        if (literal != NO_REFERENCE)
            visit(context, references[i].address,
                  squeeze_through_entry(squeeze, &references[literal]));
        else if (references[i].role == ROLE_POINTER &&
                 (!is_in_text || squeeze_has(squeeze, references[i].address, MARK_CODE)))
            visit(context, references[i].address, &references[i]);
    }
}

void squeeze_hold(squeeze_t *squeeze, uint32_t start, uint32_t end, const char *reason)
{
    const program_t *program = squeeze->program;
    const uint32_t base = (uint32_t)program->base;
    if (end <= base || (start >= base && start - base >= program->text_bytes) || start >= end)
        return;
    const uint32_t first = program_function_at(program, MAX(start, base) - base);
    const uint32_t last = program_function_at(program, MIN(end - base, program->text_bytes) - 1);
    for (uint32_t function = first; function <= last; function++) {
        routine_t *routine = &squeeze->routines.items[function];
        routine->held = routine->held ? routine->held : reason;
        if (function > first)
            squeeze->bytes[routine->address - base] |= BYTE_GLUED;
    }
}

void squeeze_spread(const squeeze_t *squeeze, uint32_t *bits, bool by_tails)
{
    const size_t count = squeeze->routines.count;
    u32s_t *callers = NEW(u32s_t, count);
    u32s_t pending = {0};
    for (uint32_t i = 0; i < count; i++) {
        const routine_t *routine = &squeeze->routines.items[i];
        const u32s_t *edges = by_tails ? &routine->tails : &routine->callees;
        for (size_t k = 0; k < edges->count; k++)
            PUSH(callers[edges->items[k]], i);
        PUSH(pending, i);
    }
    while (pending.count > 0) {
        const uint32_t callee = pending.items[--pending.count];
        for (size_t k = 0; k < callers[callee].count; k++) {
            const uint32_t caller = callers[callee].items[k];
            if (bits[callee] & ~bits[caller])
                PUSH(pending, caller);
            bits[caller] |= bits[callee];
        }
    }
    for (size_t i = 0; i < count; i++)
        free(callers[i].items);
    free(callers);
    free(pending.items);
}

uint32_t *squeeze_spread_traits(const squeeze_t *squeeze)
{
    uint32_t *traits = NEW(uint32_t, squeeze->routines.count);
    for (size_t i = 0; i < squeeze->routines.count; i++)
        traits[i] = squeeze->routines.items[i].traits;
    squeeze_spread(squeeze, traits, false);
    return traits;
}

static int by_place(const void *a, const void *b)
{
    const reference_t *first = a;
    const reference_t *second = b;
    if (first->address != second->address)
        return COMPARE(first->address, second->address);
    if (first->section != second->section)
        return COMPARE(first->section, second->section);
    if (first->role != second->role)
        return COMPARE(first->role, second->role);
    if (first->is_unnamed != second->is_unnamed)
        return COMPARE(first->is_unnamed, second->is_unnamed);
    return first->target != second->target
               ? COMPARE(first->target, second->target)
               : COMPARE(second->is_script_label, first->is_script_label);
}

/* A place that was found twice keeps the role that says most. */
void squeeze_sort_references(squeeze_t *squeeze)
{
    reference_t *references = squeeze->references.items;
    SORT(squeeze->references, by_place);
    size_t count = 0;
    for (size_t i = 0; i < squeeze->references.count; i++)
        if (count == 0 || references[i].address != references[count - 1].address ||
            references[i].section != references[count - 1].section)
            references[count++] = references[i];
    squeeze->references.count = count;
}

static int by_value(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

void squeeze_sort_addresses(u32s_t *addresses)
{
    SORT(*addresses, by_value);
}
