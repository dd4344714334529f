/* From what a relocation comes to, to the byte whose move it must follow.
 *
 * That goes by its symbol and not by its value, as `table[i - 1000]` points outside its object. For
 * a local object the symbol is only its section. That is enough unless the section has code too,
 * and then the value has to be judged by what it lands on. */
#include <string.h>

#include "common/warn.h"
#include "formats/base/le.h"
#include "partitioner/squeeze/owners.h"
#include "partitioner/squeeze/passes.h"

/* Code between a pointer and the data that it may be biased from stays, if there is no more. */
enum { MOST_GLUED_BYTES = 4096, MOST_OVERSHOOT_BYTES = 256, MOST_COPIED_BYTES = 1024 };

static const loaded_t *home_of(const squeeze_t *squeeze, const linked_symbol_t *symbol)
{
    const uint32_t index = symbol->section < squeeze->section_of.count
                               ? squeeze->section_of.items[symbol->section]
                               : UINT32_MAX;
    return index == UINT32_MAX ? NULL : &squeeze->sections.items[index];
}

/* An empty section is no part of the flash, but its symbols are where it would be. */
static bool is_empty_in_flash(const squeeze_t *squeeze, const linked_symbol_t *symbol)
{
    GElf_Shdr header;
    return symbol->section != SHN_UNDEF && symbol->section < squeeze->section_of.count &&
           gelf_getshdr(elf_getscn(squeeze->program->binary->elf, symbol->section), &header) &&
           header.sh_size == 0 && header.sh_addr >= squeeze->flash_start &&
           header.sh_addr <= squeeze->flash_end;
}

static void aim_by_symbol(const squeeze_t *squeeze, reference_t *reference,
                          const linked_symbol_t *symbol, uint32_t address)
{
    const uint32_t code_bit = squeeze->survey->isa->code_bit;
    const loaded_t *home = home_of(squeeze, symbol);
    reference->is_unnamed =
        symbol->type == STT_SECTION || strncmp(symbol->name, ".LANCHOR", 8) == 0;
    reference->is_script_label = symbol->type == STT_NOTYPE && symbol->name[0] != '.';
    reference->target = reference->is_unnamed ? address : symbol->value;
    if (squeeze_is_computed(squeeze, symbol)) {
        reference->is_fixed = !squeeze_explain_symbol(squeeze, symbol, reference);
        if (reference->is_fixed)
            squeeze_doubt_symbol(squeeze, symbol);
        return;
    }
    if (!home) {
        reference->is_fixed = !is_empty_in_flash(squeeze, symbol);
        return;
    }
    reference->is_fixed = !home->is_in_flash || home->address != home->load_address;
    const uint32_t end = home->address + home->size_bytes;
    if (symbol->type == STT_FUNC) {
        const uint32_t start = symbol->value & ~code_bit;
        const uint32_t inside = (address & ~code_bit) - start;
        reference->target = inside < symbol->size_bytes ? start + inside : start;
    } else if (reference->is_unnamed && (int32_t)(address - home->address) < 0) {
        reference->target = home->address;
    } else if (reference->is_unnamed && address >= end) {
        reference->target = end - 1;
    }
}

void squeeze_add_pointer(squeeze_t *squeeze, reference_t reference, const linked_symbol_t *symbol,
                         uint32_t address)
{
    reference.target = address;
    if (symbol)
        aim_by_symbol(squeeze, &reference, symbol, address);
    if (!reference.is_fixed && squeeze_has(squeeze, reference.target & ~1U, MARK_START))
        reference.target &= ~squeeze->survey->isa->code_bit;
    PUSH(squeeze->references, reference);
}

/* The table has no relocations, so a word is taken for a computed symbol that has its value, unless
 * that is also the address of a function or an object. */
static const linked_symbol_t *computed_with(const squeeze_t *squeeze, const u32s_t *computed,
                                            uint32_t value)
{
    const size_t after = COUNT_UP_TO(squeeze->objects, address, value);
    if (squeeze_has(squeeze, value & ~1U, MARK_FUNCTION) ||
        (after > 0 && squeeze->objects.items[after - 1].address == value))
        return NULL;
    for (size_t i = 0; i < computed->count; i++)
        if (squeeze->relocations.symbols.items[computed->items[i]].value == value)
            return &squeeze->relocations.symbols.items[computed->items[i]];
    return NULL;
}

void squeeze_add_offset_table(squeeze_t *squeeze)
{
    u32s_t computed = {0};
    for (uint32_t i = 0; i < squeeze->relocations.symbols.count; i++)
        if (squeeze_is_computed(squeeze, &squeeze->relocations.symbols.items[i]))
            PUSH(computed, i);
    for (uint32_t i = 0; i < squeeze->sections.count; i++) {
        const loaded_t *section = &squeeze->sections.items[i];
        if (!section->bytes || strncmp(section->name, ".got", 4) != 0)
            continue;
        for (uint32_t at = 0; at + 4 <= section->size_bytes; at += 4) {
            const uint32_t value = le_get32(section->bytes + at);
            if (value != 0)
                squeeze_add_pointer(squeeze,
                                    (reference_t){.address = section->address + at,
                                                  .section = i,
                                                  .anchor = SQUEEZE_NO_ANCHOR,
                                                  .value = value,
                                                  .kind = squeeze->isa->word_kind,
                                                  .role = ROLE_POINTER},
                                    computed_with(squeeze, &computed, value), value);
        }
    }
    free(computed.items);
}

static bool is_constant(const squeeze_t *squeeze, uint32_t address)
{
    const size_t after = COUNT_UP_TO(squeeze->objects, address, address);
    if (after > 0 && squeeze->objects.items[after - 1].address == address)
        return true;
    return squeeze_has(squeeze, address, MARK_DATA) &&
           !squeeze_has(squeeze, address, MARK_UNSURE) &&
           !(squeeze->bytes[squeeze_offset(squeeze, address)] & BYTE_COVERED);
}

/* The first data that is no function's, or the section's end. */
static uint32_t next_constant(const squeeze_t *squeeze, uint32_t address)
{
    const loaded_t *section = squeeze_section_at(squeeze, address);
    const uint32_t end = section->address + section->size_bytes;
    const size_t objects = COUNT_UP_TO(squeeze->objects, address, address);
    const uint32_t object =
        objects < squeeze->objects.count ? MIN(squeeze->objects.items[objects].address, end) : end;
    for (size_t i = squeeze_count_up_to(&squeeze->data_starts, address);
         i < squeeze->data_starts.count && squeeze->data_starts.items[i] < object; i++)
        if (is_constant(squeeze, squeeze->data_starts.items[i]) &&
            !squeeze_has(squeeze, squeeze->data_starts.items[i], MARK_LITERAL))
            return squeeze->data_starts.items[i];
    return object;
}

/* A compiler's anchor for the objects of a file may lie a little past them. */
static bool follows_constant(const squeeze_t *squeeze, uint32_t address, uint32_t *constant)
{
    const size_t after = COUNT_UP_TO(squeeze->objects, address, address);
    const range_t *object = after ? &squeeze->objects.items[after - 1] : NULL;
    *constant = object ? object->address + object->size_bytes - 1 : 0;
    return object && address - *constant <= MOST_OVERSHOOT_BYTES &&
           object->address != squeeze->survey->vectors &&
           squeeze_section_at(squeeze, *constant) == squeeze_section_at(squeeze, address);
}

/* Where the symbols do not say whose pointer it is, the nearest constants are taken. */
static void take_as_biased(squeeze_t *squeeze, const owners_t *owners, reference_t *reference)
{
    if (reference->anchor == SQUEEZE_NO_ANCHOR && owners_aim(squeeze, owners, reference))
        return;
    uint32_t before = 0;
    const uint32_t data = next_constant(squeeze, reference->target);
    if (follows_constant(squeeze, reference->target, &before)) {
        /* Where constants lie among the code, it may as well be meant for the next ones. */
        const bool is_between =
            squeeze_has(squeeze, data, MARK_DATA) && data - reference->target <= MOST_GLUED_BYTES;
        squeeze_hold(squeeze, before, (is_between ? data : reference->target) + 1,
                     "a pointer to data lands in it");
        return;
    }
    if (!squeeze_has(squeeze, data, MARK_DATA)) {
        squeeze_hold(squeeze, reference->target, reference->target + 1,
                     "something points inside it");
    } else if (data - reference->target <= MOST_GLUED_BYTES) {
        squeeze_hold(squeeze, reference->target, data + 1, "a pointer to data lands in it");
    } else {
        const loaded_t *section = squeeze_section_at(squeeze, data);
        for (uint32_t at = data; at - section->address < section->size_bytes; at += 2)
            if (squeeze_has(squeeze, at, MARK_FUNCTION) && at - data < data - reference->target) {
                warn_that("%s: the word at 0x%x points far outside its object, which is taken to "
                          "be the one at 0x%x; make that object global, so that it has a symbol",
                          squeeze->program->binary->path, reference->address, data);
                break;
            }
        reference->target = data;
    }
}

/* The address of a label on its own may be what distances to other labels are added to. */
static bool is_in_table_of_labels(const squeeze_t *squeeze, const reference_t *reference,
                                  uint32_t function)
{
    const reference_t *first = squeeze->references.items;
    const reference_t *last = first + squeeze->references.count - 1;
    return (reference > first && squeeze_routine_at(squeeze, reference[-1].target) == function &&
            reference[-1].section == reference->section && reference[-1].role == ROLE_POINTER) ||
           (reference < last && squeeze_routine_at(squeeze, reference[1].target) == function &&
            reference[1].section == reference->section && reference[1].role == ROLE_POINTER);
}

static void settle_inside_code(squeeze_t *squeeze, const owners_t *owners, reference_t *reference)
{
    const uint32_t target = reference->target;
    const uint32_t function = squeeze_routine_at(squeeze, target);
    const bool is_in_code = squeeze_has(squeeze, reference->address, MARK_CODE | MARK_LITERAL);
    const bool is_own = is_in_code && squeeze_routine_at(squeeze, reference->address) == function;
    const bool is_start = squeeze_has(squeeze, target, MARK_START);
    if (is_start && !is_in_code && squeeze->survey->jumps_indirectly[function] &&
        reference->anchor == SQUEEZE_NO_ANCHOR &&
        is_in_table_of_labels(squeeze, reference, function))
        return;
    if (reference->is_unnamed && !is_own && (is_in_code || !is_start))
        take_as_biased(squeeze, owners, reference);
    else if (!reference->is_script_label || !is_start || is_own)
        squeeze_hold(squeeze, target, target + 1, "something points inside it");
}

/* Two labels close together may be the ends of code that is copied or summed. */
static void hold_labelled_ranges(squeeze_t *squeeze, u32s_t *ends)
{
    squeeze_sort_addresses(ends);
    for (size_t i = 0; i + 1 < ends->count; i++)
        if (squeeze_has(squeeze, ends->items[i], MARK_START) &&
            ends->items[i + 1] - ends->items[i] <= MOST_COPIED_BYTES)
            squeeze_hold(squeeze, ends->items[i], ends->items[i + 1],
                         "it lies between two labels, and may be copied");
}

void squeeze_settle_pointers(squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    const uint32_t code_bit = survey->isa->code_bit;
    u32s_t ends = {0};
    owners_t owners = owners_find(squeeze);
    for (size_t i = 0; i < squeeze->references.count; i++) {
        reference_t *reference = &squeeze->references.items[i];
        if (reference->is_fixed || reference->role != ROLE_POINTER)
            continue;
        const bool is_whole_address = reference->anchor == SQUEEZE_NO_ANCHOR;
        const bool is_function = squeeze_has(squeeze, reference->target, MARK_FUNCTION) &&
                                 (!reference->is_unnamed || !is_whole_address ||
                                  (reference->value & code_bit) == code_bit);
        const bool is_in_pool = reference->is_unnamed &&
                                squeeze_has(squeeze, reference->target, MARK_LITERAL) &&
                                squeeze_routine_at(squeeze, reference->target) !=
                                    squeeze_routine_at(squeeze, reference->address);
        if (reference->is_script_label && is_whole_address)
            PUSH(ends, reference->target);
        if (is_in_pool)
            take_as_biased(squeeze, &owners, reference);
        else if (!is_function && squeeze_has(squeeze, reference->target, MARK_CODE))
            settle_inside_code(squeeze, &owners, reference);
    }
    hold_labelled_ranges(squeeze, &ends);
    free(ends.items);
    owners_free(&owners);
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        if (!reference->is_fixed && reference->role <= ROLE_POINTER &&
            squeeze_has(squeeze, reference->target, MARK_START))
            survey->marks[squeeze_offset(squeeze, reference->target)] |= MARK_LEADER;
    }
}
