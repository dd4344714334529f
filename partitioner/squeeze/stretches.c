/* Paged code leaves a skeleton where it was: a stub for each block that is reached by its address,
 * and each large switch table as a list of destinations. So a pointer or a return address is an
 * ordinary address in flash, inside the right function's symbol and unwind entry. */
#include "partitioner/squeeze/stretches.h"

#include "formats/image/image_firmware.h"
#include "partitioner/firmware/parts.h"
#include "partitioner/squeeze/passes.h"
#include "partitioner/squeeze/selection.h"

/* What starts at an offset of the paged code. */
enum { STARTS_STRETCH = 1, STARTS_PAD = 2, STARTS_TABLE = 4, STARTS_STUB = 8 };
enum { PAD_BYTES = 2 };

typedef struct {
    const squeeze_t *squeeze;
    image_squeeze_t *part;
    bool is_squeezed;
    uint8_t *starts;
    u32s_t pieces;     /* for each stretch, the first of its rigid piece */
    u32s_t stretch_of; /* for each section outside the flash */
} builder_t;

/* An unwinder steps back from a return address, and must still be in the caller. A debugger
 * must be in the same run of paged code too, where it finds the call's line and unwind rules. */
static void mark_calls(const builder_t *builder, size_t index)
{
    const squeeze_t *squeeze = builder->squeeze;
    const block_t *block = &squeeze->blocks.items[index];
    const return_way_t way = selection_return_way(squeeze, block);
    if (way == RETURN_BY_NAME || (way == RETURN_NEVER && !squeeze->has_unwinder))
        return;
    uint32_t start = block->address + block->size_bytes - PAD_BYTES;
    while (!builder->starts[start] && squeeze->selection.is_dropped[start - 1])
        start--;
    builder->starts[start] |= STARTS_PAD;
    if (way != RETURN_NEVER)
        return;
    builder->starts[block->address + block->size_bytes - PAD_BYTES] |= STARTS_PAD;
    builder->starts[block->address + block->size_bytes] |= STARTS_STRETCH;
}

static void mark_starts(builder_t *builder)
{
    const squeeze_t *squeeze = builder->squeeze;
    const program_t *program = squeeze->program;
    builder->starts = NEW(uint8_t, program->text_bytes + 1);
    for (size_t i = 0; i < program->functions.count; i++) {
        builder->starts[program->functions.items[i].address] |= STARTS_STRETCH;
        builder->starts[squeeze_offset(squeeze, squeeze->routines.items[i].code_end)] |=
            STARTS_STRETCH;
    }
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        if (reference->role == ROLE_PLACE &&
            squeeze_has(squeeze, reference->target, MARK_CODE | MARK_DATA))
            builder->starts[squeeze_offset(squeeze, reference->target)] |= STARTS_STRETCH;
        if (reference->is_landing_pad)
            builder->starts[squeeze_offset(squeeze, reference->anchor)] |= STARTS_PAD;
    }
    for (size_t i = 0; i < squeeze->survey->tables.count; i++) {
        const table_t *table = &squeeze->survey->tables.items[i];
        if (!table->is_inner)
            builder->starts[table->address] |= STARTS_TABLE;
    }
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        if (squeeze->selection.stubs[i] != STUB_NONE)
            builder->starts[squeeze->blocks.items[i].address] |= STARTS_STUB;
        if (squeeze->selection.is_paged[i] && block_calls(&squeeze->blocks.items[i]))
            mark_calls(builder, i);
    }
}

static void add_stretch(builder_t *builder, squeeze_stretch_kind_t kind, uint32_t address,
                        uint32_t old_bytes, uint32_t section)
{
    PUSH(builder->part->stretches, (squeeze_stretch_t){.kind = kind,
                                                       .address = address,
                                                       .old_bytes = old_bytes,
                                                       .new_bytes = old_bytes,
                                                       .alignment = 1,
                                                       .section = section});
}

static void put_table(builder_t *builder, uint32_t offset, uint32_t stretch)
{
    const squeeze_t *squeeze = builder->squeeze;
    const table_t *table = squeeze->survey->tables.items;
    while (table->address != offset)
        table++;
    const uint32_t address = program_absolute(squeeze->program, offset);
    bytes_append(&builder->part->skeletons, NULL, (size_t)4 * (table->size_bytes / table->width));
    for (size_t i = squeeze_references_from(squeeze, address);
         i < squeeze->references.count &&
         squeeze->references.items[i].address - address < table->size_bytes;
         i++) {
        const reference_t *reference = &squeeze->references.items[i];
        squeeze_fixup_t fixup = selection_destination(squeeze, reference->target);
        fixup.owner = stretch;
        fixup.offset = (reference->address - address) / table->width * 4;
        if (reference->role == ROLE_CASE)
            PUSH(builder->part->fixups, fixup);
    }
}

/* A program may count on the low bits of a pointer to a function. Padding before its stub does no
 * harm unless kept code runs into that. */
static bool keeps_low_bits(const squeeze_t *squeeze, uint32_t address)
{
    const uint32_t block = squeeze_block_at(squeeze, address);
    const routine_t *routine = &squeeze->routines.items[squeeze->blocks.items[block].function];
    const block_t *before = block > 0 ? &squeeze->blocks.items[block - 1] : NULL;
    const bool is_run_into = before && before->next_block == block &&
                             !squeeze->selection.is_paged[block - 1] &&
                             !(before->flags & BLOCK_NEVER_RUNS_ON);
    return routine->address == address && (routine->traits & TRAIT_IS_POINTED_AT) && !is_run_into;
}

static void add_skeleton(builder_t *builder, uint32_t start, uint32_t end, uint32_t section)
{
    const squeeze_t *squeeze = builder->squeeze;
    image_squeeze_t *part = builder->part;
    const uint32_t address = program_absolute(squeeze->program, start);
    const uint32_t index = (uint32_t)part->stretches.count;
    const uint32_t first_byte = (uint32_t)part->skeletons.count;
    const uint8_t starts = builder->starts[start];
    if (starts & STARTS_STUB)
        squeeze->isa->put_stub(
            &(stub_place_t){squeeze, &part->skeletons, &part->fixups, index, address},
            squeeze->selection.stubs[squeeze_block_at(squeeze, address)] == STUB_RETURN);
    else if (starts & STARTS_TABLE)
        put_table(builder, start, index);
    else if (starts & STARTS_PAD)
        bytes_append(&part->skeletons, NULL, PAD_BYTES);
    add_stretch(builder, SQUEEZE_SKELETON, address, end - start, section);
    squeeze_stretch_t *stretch = &part->stretches.items[index];
    stretch->start = first_byte;
    stretch->new_bytes = (uint32_t)part->skeletons.count - first_byte;
    stretch->alignment = stretch->new_bytes == 0 ? 1 : starts & STARTS_TABLE ? 4 : 2;
    if ((starts & STARTS_STUB) && squeeze->isa->needs_aligned_stubs)
        stretch->alignment = squeeze->isa->code_alignment;
    if ((starts & STARTS_STUB) && keeps_low_bits(squeeze, address))
        stretch->alignment = squeeze->isa->code_alignment;
    stretch->remainder = starts & STARTS_STUB ? address % stretch->alignment : 0;
}

static void add_runtime_if_at(builder_t *builder, uint32_t offset, const loaded_t *section)
{
    if (offset != builder->squeeze->runtime_at)
        return;
    add_stretch(builder, SQUEEZE_RUNTIME, program_absolute(builder->squeeze->program, offset), 0,
                section->index);
    builder->part->stretches.items[builder->part->stretches.count - 1].alignment = 4;
}

static void add_text(builder_t *builder, const loaded_t *section)
{
    const squeeze_t *squeeze = builder->squeeze;
    const bool *is_dropped = squeeze->selection.is_dropped;
    const uint32_t first = squeeze_offset(squeeze, section->address);
    const uint32_t limit = first + section->size_bytes;
    for (uint32_t at = first, end; at < limit; at = end) {
        add_runtime_if_at(builder, at, section);
        for (end = at + 1; end < limit && end != squeeze->runtime_at &&
                           is_dropped[end] == is_dropped[at] &&
                           !(is_dropped[at] && builder->starts[end]);)
            end++;
        if (is_dropped[at])
            add_skeleton(builder, at, end, section->index);
        else
            add_stretch(builder, SQUEEZE_KEPT, program_absolute(squeeze->program, at), end - at,
                        section->index);
    }
    if (limit == squeeze->program->text_bytes)
        add_runtime_if_at(builder, limit, section);
}

static void add_sections(builder_t *builder)
{
    const squeeze_t *squeeze = builder->squeeze;
    image_squeeze_t *part = builder->part;
    uint32_t end = squeeze->flash_start;
    for (size_t i = 0; i < squeeze->sections.count; i++) {
        const loaded_t *section = &squeeze->sections.items[i];
        if (!section->is_in_flash)
            continue;
        if (section->load_address > end) {
            add_stretch(builder, SQUEEZE_GAP, end, section->load_address - end, 0);
            if (section->is_fixed)
                part->stretches.items[part->stretches.count - 1].new_bytes = 0;
        }
        if (section->is_text && builder->is_squeezed)
            add_text(builder, section);
        else
            add_stretch(builder, section->bytes ? SQUEEZE_KEPT : SQUEEZE_GAP, section->load_address,
                        section->size_bytes, section->index);
        end = section->load_address + section->size_bytes;
    }
    part->flash_count = (uint32_t)part->stretches.count;
    for (size_t i = 0; i < squeeze->sections.count; i++) {
        const loaded_t *section = &squeeze->sections.items[i];
        PUSH(builder->stretch_of, (uint32_t)part->stretches.count);
        if (!section->is_in_flash && section->bytes)
            add_stretch(builder, SQUEEZE_KEPT, section->load_address, section->size_bytes,
                        section->index);
    }
}

static bool is_rigid(const squeeze_stretch_t *stretch)
{
    return stretch->kind == SQUEEZE_KEPT ||
           (stretch->kind == SQUEEZE_GAP && stretch->new_bytes > 0);
}

/* Padding before a skeleton would be run through, if kept code comes just before it. */
static void apply_demand(squeeze_stretch_t *first, const demand_t *demand, bool follows_kept)
{
    const bool applies =
        is_rigid(first) || (demand->address == first->address &&
                            (demand->alignment == 0 || (!follows_kept && first->new_bytes > 0)));
    if (applies && first->alignment != 0)
        first->alignment = demand->alignment == 0 ? 0 : MAX(first->alignment, demand->alignment);
}

/* The first stretch of a rigid piece takes the demands of all of it. */
static void align_pieces(builder_t *builder)
{
    const squeeze_t *squeeze = builder->squeeze;
    squeeze_stretch_t *stretches = builder->part->stretches.items;
    const demand_t *demand = squeeze->demands.items;
    const demand_t *demands_end = demand + squeeze->demands.count;
    for (uint32_t i = 0, first = 0; i < builder->part->flash_count; i++) {
        const squeeze_stretch_t *stretch = &stretches[i];
        const bool follows_kept = i > 0 && is_rigid(stretch - 1);
        first = follows_kept && is_rigid(stretch) ? first : i;
        PUSH(builder->pieces, first);
        if (is_rigid(stretch))
            apply_demand(&stretches[first], &(demand_t){0, squeeze->isa->code_alignment}, false);
        for (; demand < demands_end && demand->address < stretch->address + stretch->old_bytes;
             demand++)
            if (demand->address >= stretch->address)
                apply_demand(&stretches[first], demand, follows_kept);
        if (is_rigid(stretch) && stretches[first].alignment > 0)
            stretches[first].remainder = stretches[first].address % stretches[first].alignment;
    }
}

/* UINT32_MAX outside the flash. */
static uint32_t stretch_at(const builder_t *builder, uint32_t address)
{
    const squeeze_stretch_t *stretches = builder->part->stretches.items;
    const size_t after = memory_count_up_to(&stretches->address, builder->part->flash_count,
                                            sizeof *stretches, address);
    return after > 0 && address <= builder->squeeze->flash_end ? (uint32_t)after - 1 : UINT32_MAX;
}

static bool may_change(const builder_t *builder, const squeeze_fixup_t *fixup)
{
    const uint32_t target =
        fixup->target_kind == TARGET_FIXED ? UINT32_MAX : stretch_at(builder, fixup->target);
    const uint32_t anchor = stretch_at(builder, fixup->anchor);
    if (fixup->target_kind > TARGET_MOVED || (target == UINT32_MAX) != (anchor == UINT32_MAX))
        return true;
    return target != UINT32_MAX &&
           (builder->pieces.items[target] != builder->pieces.items[anchor] ||
            !is_rigid(&builder->part->stretches.items[target]));
}

static void add_fixup(builder_t *builder, squeeze_fixup_t fixup, uint32_t address,
                      uint32_t section_index, bool is_needed)
{
    const loaded_t *section = &builder->squeeze->sections.items[section_index];
    const uint32_t place = address - section->address + section->load_address;
    fixup.owner = section->is_in_flash ? stretch_at(builder, place)
                                       : builder->stretch_of.items[section_index];
    const squeeze_stretch_t *owner = &builder->part->stretches.items[fixup.owner];
    fixup.offset = place - owner->address;
    if (owner->kind == SQUEEZE_KEPT && (is_needed || may_change(builder, &fixup)))
        PUSH(builder->part->fixups, fixup);
}

/* A vector's fix-up comes after that of its reference, and so replaces it. */
static void add_fixups(builder_t *builder)
{
    const squeeze_t *squeeze = builder->squeeze;
    const uint32_t code_bit = squeeze->survey->isa->code_bit;
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        add_fixup(builder, selection_fixup(squeeze, reference), reference->address,
                  reference->section, reference->is_rewritten);
    }
    for (size_t i = 0; i < squeeze->vectors.count; i++) {
        const vector_t *vector = &squeeze->vectors.items[i];
        const loaded_t *section = squeeze_section_at(squeeze, vector->address);
        if (section && (vector->hook || vector->kind == VECTOR_RESET))
            add_fixup(builder,
                      (squeeze_fixup_t){.kind = squeeze->isa->word_kind,
                                        .target_kind = vector->hook ? TARGET_HOOK : TARGET_RESET,
                                        .target = vector->hook ? vector->hook - 1
                                                               : vector->value & ~code_bit,
                                        .addend = code_bit,
                                        .anchor = SQUEEZE_NO_ANCHOR},
                      vector->address, (uint32_t)(section - squeeze->sections.items), true);
    }
}

image_squeeze_t *stretches_make(const squeeze_t *squeeze)
{
    builder_t builder = {.squeeze = squeeze, .part = NEW(image_squeeze_t, 1)};
    image_squeeze_t *part = builder.part;
    for (size_t i = 0; i < squeeze->blocks.count; i++)
        builder.is_squeezed |= squeeze->selection.is_paged[i];
    mark_starts(&builder);
    add_sections(&builder);
    align_pieces(&builder);
    if (builder.is_squeezed) {
        add_fixups(&builder);
        for (size_t i = 0; i < squeeze->handlers.count; i++)
            PUSH(part->handlers, squeeze->handlers.items[i]);
    }
    const symbol_t *ram = binary_symbol_named(squeeze->program->binary, SQUEEZE_RAM_NAME);
    part->ram_address = ram ? (uint32_t)ram->address : 0;
    part->ram_bytes = ram ? (uint32_t)ram->size_bytes : 0;
    part->facts = squeeze->facts;
    free(builder.starts);
    free(builder.pieces.items);
    free(builder.stretch_of.items);
    return part;
}

void stretches_add_parts(image_t *image, const program_t *program)
{
    const squeeze_t *squeeze = squeeze_of(program);
    survey_add_firmware(image, squeeze->survey);
    image->squeeze = stretches_make(squeeze);
    squeeze_list_computed(squeeze, &image->squeeze->symbol_fixups);
}
