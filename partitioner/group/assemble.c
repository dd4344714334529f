/* The back end writes each unit's code; this fills in the tokens and records, which depend on where
 * everything else went. Their widths depend on the number and size of the units, which depend on
 * the widths, so an image is written again, wider, until all fits. */
#include "partitioner/group/assemble.h"

#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"

typedef struct {
    uint32_t unit;
    uint16_t offset;
} place_t;

typedef struct {
    const program_t *program;
    uint32_t max_unit_bytes;
    bool sketching;
    image_t *image;
    draft_t draft;
    place_t *originals; /* for each block */
    /* With `at` in the payload. A token's `member` has become the index of a piece. */
    VECTOR(token_use_t) tokens;
    VECTOR(record_use_t) records;
    squeeze_fixups_t fixups;
} assembly_t;

static uint8_t bits_for(uint64_t largest)
{
    uint8_t bits = 1;
    while (largest >> bits)
        bits++;
    return bits;
}

static uint8_t bytes_for(unsigned bits)
{
    return (uint8_t)((bits + 7) / 8);
}

static image_shape_t shape_for(const program_t *program, uint32_t unit_count,
                               uint32_t largest_offset, uint32_t largest_distance)
{
    image_shape_t shape = {.unit_count = unit_count,
                           .offset_bits = bits_for(largest_offset),
                           .value_bits = bits_for(largest_distance) + 1};
    shape.token_bytes =
        bytes_for(bits_for(((uint64_t)unit_count << shape.offset_bits) + program->text_bytes));
    shape.record_bytes =
        bytes_for(bits_for((uint64_t)unit_count + program->text_bytes) + shape.value_bits);
    if (program->isa->has_wide_records) {
        shape.token_bytes = MAX(shape.token_bytes, sizeof(uint32_t));
        shape.record_bytes = IMAGE_WIDE_RECORD_BYTES;
        shape.value_bits = IMAGE_WIDE_VALUE_BITS;
    }
    return shape;
}

image_shape_t assemble_likely_shape(const program_t *program)
{
    return shape_for(program, (uint32_t)(program->blocks.count / 8 + 1), 1023, 1023);
}

static _Noreturn void too_many_units(const program_t *program, size_t count)
{
    fail("%s: makes %zu units, too many for one image; use --units grouped or a larger buffer",
         program->binary->path, count);
}

/* A token has 4 bytes for a unit and an offset, so the more units, the smaller each must be. */
static void make_room_for(assembly_t *assembly, size_t unit_count)
{
    const program_t *program = assembly->program;
    if (unit_count >= IMAGE_MAX_UNITS)
        too_many_units(program, unit_count);
    uint32_t reach_bytes = IMAGE_MAX_UNIT_BYTES;
    while (reach_bytes / 2 >= UNIT_MIN_LIMIT_BYTES &&
           (uint64_t)unit_count * reach_bytes + program->text_bytes > UINT32_MAX)
        reach_bytes /= 2;
    assembly->max_unit_bytes = MIN(assembly->max_unit_bytes, reach_bytes);
}

static void encode(assembly_t *assembly, const member_t *members, uint32_t count)
{
    draft_t *draft = &assembly->draft;
    draft->members = members;
    draft->member_count = count;
    for (uint32_t i = 0; i < count; i++)
        draft->member_of[members[i].block] = i;
    assembly->program->isa->encode(draft);
    for (uint32_t i = 0; i < count; i++)
        draft->member_of[members[i].block] = NO_MEMBER;
}

static void append_relocations(bytes_t *out, const u32s_t *relocations)
{
    for (size_t i = 0; i < relocations->count; i++)
        image_append_relocation(out, i ? relocations->items[i - 1] : 0, relocations->items[i]);
}

_Static_assert((int)END_CALL == IMAGE_END_CALL && (int)END_STOP == IMAGE_END_STOP,
               "a piece ends as its block does");

/* What the simulator needs to price the ways from piece to piece. */
static int firmware_flags(const draft_t *draft, uint32_t member)
{
    const block_t *block = &draft->program->blocks.items[draft->members[member].block];
    if (draft->program->isa->image_version < IMAGE_FIRST_VERSION_WITH_PARTS)
        return 0;
    const bool runs_on =
        member + 1 < draft->member_count &&
        (draft->members[member + 1].block == block->target_block ||
         (block_falls(block) && draft->members[member + 1].block == block->next_block));
    return block->end << IMAGE_PIECE_END_SHIFT | (runs_on ? IMAGE_PIECE_RUNS_ON : 0);
}

static void add_pieces(assembly_t *assembly)
{
    const draft_t *draft = &assembly->draft;
    const uint32_t unit = (uint32_t)assembly->image->units.count;
    for (uint32_t i = 0; i < draft->member_count; i++) {
        const member_t *member = &draft->members[i];
        const block_t *block = &assembly->program->blocks.items[member->block];
        const uint16_t offset = (uint16_t)draft->offsets.items[i];
        const bool after_padding = !member->copy && (block->flags & BLOCK_AFTER_PADDING);
        const int flags = (member->copy ? IMAGE_PIECE_COPY : 0) |
                          (block_leaves_by_address(block) ? IMAGE_PIECE_BY_ADDRESS : 0) |
                          (after_padding ? IMAGE_PIECE_AFTER_PADDING : 0) |
                          firmware_flags(draft, i);
        PUSH(assembly->image->pieces,
             (image_piece_t){block->address, unit, offset, block->size_bytes, block->body_bytes,
                             (uint8_t)flags});
        if (!member->copy && !assembly->sketching)
            assembly->originals[member->block] = (place_t){unit, offset};
    }
}

static void add_draft(assembly_t *assembly)
{
    const draft_t *draft = &assembly->draft;
    image_t *image = assembly->image;
    const uint32_t first_piece = (uint32_t)image->pieces.count;
    const uint32_t start =
        (uint32_t)bytes_append(&image->payload, draft->code.items, draft->code.count);
    append_relocations(&image->payload, &draft->relocations);
    add_pieces(assembly);
    PUSH(image->units, (image_unit_t){.start = start,
                                      .stored_bytes = (uint16_t)(image->payload.count - start),
                                      .code_bytes = (uint16_t)draft->code.count});
    if (assembly->sketching)
        return;
    for (size_t i = 0; i < draft->tokens.count; i++) {
        token_use_t use = draft->tokens.items[i];
        use.at += start;
        use.member = use.member == NO_MEMBER ? NO_MEMBER : first_piece + use.member;
        PUSH(assembly->tokens, use);
    }
    for (size_t i = 0; i < draft->records.count; i++) {
        record_use_t use = draft->records.items[i];
        use.at += start;
        PUSH(assembly->records, use);
    }
    for (size_t i = 0; i < draft->fixups.count; i++) {
        PUSH(assembly->fixups, draft->fixups.items[i]);
        assembly->fixups.items[assembly->fixups.count - 1].owner = (uint32_t)image->units.count - 1;
    }
}

/* Cuts a run of members into as few even parts as fit. */
static void add_units(assembly_t *assembly, const member_t *members, uint32_t count)
{
    const draft_t *draft = &assembly->draft;
    const uint32_t limit = assembly->max_unit_bytes;
    while (count > 0) {
        uint32_t taken = MIN(count, limit); /* enough to overflow, and bounds the work */
        encode(assembly, members, taken);
        for (bool first = true; draft->code.count > limit; first = false) {
            if (taken == 1)
                fail("%s: one block takes %zu bytes, more than a unit may; use a larger buffer",
                     assembly->program->binary->path, draft->code.count);
            const size_t parts = (draft->code.count + limit - 1) / limit;
            const size_t wanted =
                first && taken == count ? draft->code.count / parts : limit - MIN(limit / 8, 64U);
            for (taken--; taken > 1 && draft->offsets.items[taken] > wanted;)
                taken--;
            encode(assembly, members, taken);
        }
        add_draft(assembly);
        members += taken;
        count -= taken;
    }
}

static void add_all_units(assembly_t *assembly, const grouping_t *grouping, image_shape_t shape)
{
    image_t *image = assembly->image;
    make_room_for(assembly, grouping->ends.count);
    image->units.count = image->pieces.count = image->payload.count = 0;
    assembly->tokens.count = assembly->records.count = assembly->fixups.count = 0;
    assembly->draft.shape = shape;
    for (size_t unit = 0; unit < grouping->ends.count; unit++) {
        const uint32_t start = grouping_start(grouping, unit);
        add_units(assembly, grouping->members.items + start, grouping->ends.items[unit] - start);
    }
    shape.unit_count = (uint32_t)image->units.count;
    image->shape = shape;
}

static void put_record(image_t *image, uint32_t at, uint64_t key, uint32_t value)
{
    le_put(image->payload.items + at, key << image->shape.value_bits | value,
           image->shape.record_bytes);
}

/* Writes all records, whether they fit or not, and returns the longest link of any chain. */
static uint32_t chain_records(assembly_t *assembly)
{
    image_t *image = assembly->image;
    uint32_t longest = 0;
    size_t next = 0;
    for (uint32_t unit = 0; unit < image->units.count; unit++) {
        uint32_t at = image->units.items[unit].start;
        const uint32_t end = at + image->units.items[unit].code_bytes;
        uint64_t key = image_unit_key(image, unit);
        for (; next < assembly->records.count && assembly->records.items[next].at < end; next++) {
            const record_use_t *use = &assembly->records.items[next];
            const uint64_t entry_key = image_entry_key(image, use->address);
            if (!use->chained) {
                put_record(image, use->at, entry_key, 0);
                continue;
            }
            longest = MAX(longest, use->at - at);
            put_record(image, at, key, (use->at - at) << 1 | 1);
            at = use->at;
            key = entry_key;
        }
        longest = MAX(longest, end - at);
        put_record(image, at, key, (end - at) << 1);
    }
    return longest;
}

static uint32_t token_of(const assembly_t *assembly, const token_use_t *use)
{
    const image_t *image = assembly->image;
    if (use->block == NO_BLOCK)
        return image_address_token(&image->shape, use->address);
    place_t place = assembly->originals[use->block];
    if (use->member != NO_MEMBER)
        place = (place_t){image->pieces.items[use->member].unit,
                          image->pieces.items[use->member].offset};
    const uint32_t inside = use->address - assembly->program->blocks.items[use->block].address;
    return place.unit << image->shape.offset_bits | (place.offset + inside);
}

/* Returns whether the widths in use are enough. If so the image has its final shape. */
static bool settle_shape(assembly_t *assembly, image_shape_t *shape)
{
    image_t *image = assembly->image;
    uint32_t largest = 0;
    for (size_t i = 0; i < image->units.count; i++)
        largest = MAX(largest, image->units.items[i].code_bytes);
    const image_shape_t needed = shape_for(assembly->program, image->shape.unit_count,
                                           MAX(largest, 1) - 1, chain_records(assembly));
    if (image->units.count >= IMAGE_MAX_UNITS)
        too_many_units(assembly->program, image->units.count);
    if (needed.token_bytes > sizeof(uint32_t)) {
        make_room_for(assembly, image->units.count);
        if (largest <= assembly->max_unit_bytes)
            too_many_units(assembly->program, image->units.count);
        return false;
    }
    const bool fits =
        needed.token_bytes <= shape->token_bytes && needed.record_bytes <= shape->record_bytes;
    shape->token_bytes = MAX(shape->token_bytes, needed.token_bytes);
    shape->record_bytes = MAX(shape->record_bytes, needed.record_bytes);
    image->shape.offset_bits = needed.offset_bits;
    image->shape.value_bits = needed.value_bits;
    return fits;
}

static int by_address(const void *a, const void *b)
{
    const image_piece_t *first = a;
    const image_piece_t *second = b;
    if (first->address != second->address)
        return COMPARE(first->address, second->address);
    const int copies = COMPARE(first->flags & IMAGE_PIECE_COPY, second->flags & IMAGE_PIECE_COPY);
    return copies ? copies : COMPARE(first->unit, second->unit);
}

static assembly_t begin(const program_t *program, uint32_t max_unit_bytes)
{
    assembly_t assembly = {.program = program,
                           .max_unit_bytes = MIN(max_unit_bytes, program->isa->max_unit_bytes),
                           .image = NEW(image_t, 1),
                           .draft = {.program = program}};
    assembly.draft.member_of = NEW(uint32_t, program->blocks.count);
    memset(assembly.draft.member_of, 0xff, program->blocks.count * sizeof(uint32_t));
    assembly.image->isa = program->isa->id;
    assembly.image->base = program->base;
    assembly.image->text_bytes = program->text_bytes;
    return assembly;
}

static image_t *finish(assembly_t *assembly)
{
    SORT(assembly->image->pieces, by_address);
    free(assembly->draft.member_of);
    free(assembly->draft.code.items);
    free(assembly->draft.offsets.items);
    free(assembly->draft.relocations.items);
    free(assembly->draft.tokens.items);
    free(assembly->draft.records.items);
    free(assembly->draft.fixups.items);
    free(assembly->originals);
    free(assembly->tokens.items);
    free(assembly->records.items);
    return assembly->image;
}

image_t *assemble_sketch(const program_t *program, const grouping_t *grouping,
                         uint32_t max_unit_bytes)
{
    assembly_t assembly = begin(program, max_unit_bytes);
    assembly.sketching = true;
    add_all_units(&assembly, grouping, assemble_likely_shape(program));
    return finish(&assembly);
}

image_t *assemble_image(const program_t *program, const grouping_t *grouping, image_units_t kind,
                        uint32_t max_unit_bytes)
{
    assembly_t assembly = begin(program, max_unit_bytes);
    assembly.originals = NEW(place_t, program->blocks.count);
    image_t *image = assembly.image;
    image_shape_t shape = shape_for(program, (uint32_t)grouping->ends.count, 63, 63);
    do
        add_all_units(&assembly, grouping, shape);
    while (!settle_shape(&assembly, &shape));
    chain_records(&assembly);
    for (size_t i = 0; i < assembly.tokens.count; i++)
        le_put(image->payload.items + assembly.tokens.items[i].at,
               token_of(&assembly, &assembly.tokens.items[i]), image->shape.token_bytes);
    image->version = program->isa->image_version;
    image->kind = kind;
    image->gate_address = program->gate_address;
    memcpy(image->program_hash, program->binary->hash, SHA256_BYTES);
    for (size_t i = 0; i < program->doors.count; i++)
        PUSH(image->doors, program->doors.items[i]);
    if (program->isa->add_parts)
        program->isa->add_parts(image, program);
    if (image->squeeze)
        image->squeeze->unit_fixups = assembly.fixups;
    return finish(&assembly);
}
