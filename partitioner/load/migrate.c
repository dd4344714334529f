/* The old image only says which addresses went together. A block of today goes wherever a piece
 * holds its first byte, so it does not matter how the old analysis cut them, or what it kept. */
#include "partitioner/load/migrate.h"

#include <string.h>

#include "formats/image/image_directory.h"
#include "formats/image/image_file.h"
#include "partitioner/group/assemble.h"
#include "partitioner/load/load.h"

enum { COMPRESS_EFFORT = 5 };

#define NO_UNIT UINT32_MAX

bool migrate_is_needed(const image_t *image)
{
    return format_isa_is_firmware(image->isa) && !image->firmware;
}

/* The index of the first block that starts at the address or after it. */
static uint32_t first_block_from(const program_t *program, uint32_t address)
{
    return address == 0 ? 0 : (uint32_t)COUNT_UP_TO(program->blocks, address, address - 1);
}

static uint32_t *no_units(size_t count)
{
    return memset(NEW(uint32_t, count), 0xff, count * sizeof(uint32_t));
}

/* For each block, the old unit that has its original. */
static uint32_t *find_homes(const program_t *program, const image_t *old)
{
    uint32_t *homes = no_units(program->blocks.count);
    for (size_t i = 0; i < old->pieces.count; i++) {
        const image_piece_t *piece = &old->pieces.items[i];
        const uint32_t end = first_block_from(program, piece->address + piece->size_bytes);
        for (uint32_t block = first_block_from(program, piece->address); block < end; block++)
            if (!(piece->flags & IMAGE_PIECE_COPY))
                homes[block] = piece->unit;
    }
    return homes;
}

/* A profile may have shown more blocks to be reached by address, and the old records say which. */
static void restore_entries(program_t *program, const image_t *old)
{
    bytes_t plain = {0};
    for (uint32_t unit = 0; unit < old->units.count; unit++) {
        image_plain_unit(old, unit, &plain);
        image_record_t record = image_record_at(&old->shape, plain.items);
        for (uint64_t at = 0; record.more;) {
            at += record.distance_bytes;
            record = image_record_at(&old->shape, plain.items + at);
            const uint32_t address = (uint32_t)(record.key - image_entry_key(old, 0));
            const uint32_t block = program_block_at(program, address);
            if (block != NO_BLOCK && program->blocks.items[block].address == address)
                program->blocks.items[block].flags |= BLOCK_ENTRY;
        }
    }
    free(plain.items);
}

static bool only_jumps_to(const program_t *program, const image_piece_t *from,
                          const image_piece_t *to)
{
    const uint32_t block = program_block_at(program, from->address);
    return from->body_bytes == 0 && block != NO_BLOCK &&
           program->blocks.items[block].end == END_JUMP &&
           program->blocks.items[block].target == to->address;
}

/* A jump to the piece after it takes no room, so the two share an offset. Of `count` such pieces,
 * this moves to the front one that no other jumps to. */
static void put_first_in_front(const program_t *program, const image_t *old, uint32_t *tied,
                               size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const uint32_t piece = tied[i];
        bool is_first = true;
        for (size_t other = 0; is_first && other < count; other++)
            is_first = other == i || !only_jumps_to(program, &old->pieces.items[tied[other]],
                                                    &old->pieces.items[piece]);
        if (is_first) {
            tied[i] = tied[0];
            tied[0] = piece;
            return;
        }
    }
}

/* The old pieces, in the order in which they were written. A longer run of ties than any compiler
 * makes may come out in another order, which is as correct. */
static uint32_t *pieces_as_written(const program_t *program, const image_t *old)
{
    enum { MOST_TIED = 16 };
    const image_piece_t *pieces = old->pieces.items;
    uint32_t *order = image_pieces_by_place(old);
    for (size_t i = 0; i < old->pieces.count; i++) {
        size_t count = 1;
        while (count < MOST_TIED && i + count < old->pieces.count &&
               pieces[order[i + count]].unit == pieces[order[i]].unit &&
               pieces[order[i + count]].offset == pieces[order[i]].offset)
            count++;
        put_first_in_front(program, old, order + i, count);
    }
    return order;
}

static void add_old_units(grouping_t *grouping, const program_t *program, const image_t *old,
                          const uint32_t *homes)
{
    uint32_t *by_place = pieces_as_written(program, old);
    uint32_t *last_units = no_units(program->blocks.count);
    for (size_t i = 0; i < old->pieces.count; i++) {
        const image_piece_t *piece = &old->pieces.items[by_place[i]];
        const uint32_t end = first_block_from(program, piece->address + piece->size_bytes);
        for (uint32_t block = first_block_from(program, piece->address); block < end; block++) {
            if (last_units[block] != piece->unit)
                PUSH(grouping->members, (member_t){block, homes[block] != piece->unit});
            last_units[block] = piece->unit;
        }
        if (i + 1 == old->pieces.count || old->pieces.items[by_place[i + 1]].unit != piece->unit)
            grouping_end_unit(grouping);
    }
    free(last_units);
    free(by_place);
}

/* What was not paged then makes a unit for each function. */
static void add_new_units(grouping_t *grouping, const program_t *program, const uint32_t *homes)
{
    const block_t *blocks = program->blocks.items;
    for (uint32_t i = 0; i < program->blocks.count; i++) {
        if (homes[i] == NO_UNIT)
            PUSH(grouping->members, (member_t){.block = i});
        if (i + 1 == program->blocks.count || blocks[i + 1].function != blocks[i].function)
            grouping_end_unit(grouping);
    }
}

/* A unit that grows past the largest that the plans were made for is split. */
static image_t *encode_again(const program_t *program, const image_t *old, const uint32_t *homes)
{
    uint32_t limit_bytes = UNIT_MIN_LIMIT_BYTES;
    for (size_t i = 0; i < old->units.count; i++)
        limit_bytes = MAX(limit_bytes, old->units.items[i].code_bytes);
    grouping_t grouping = {0};
    add_old_units(&grouping, program, old, homes);
    add_new_units(&grouping, program, homes);
    image_t *image = assemble_image(program, &grouping, old->kind, limit_bytes);
    grouping_free(&grouping);
    assemble_names(image, program);
    return image;
}

static bool pieces_are_alike(const image_piece_t *first, const image_piece_t *second)
{
    return first->address == second->address && first->unit == second->unit &&
           first->offset == second->offset && first->size_bytes == second->size_bytes &&
           first->body_bytes == second->body_bytes &&
           !((first->flags ^ second->flags) & IMAGE_PIECE_ALL_FLAGS);
}

static bool are_alike(const image_t *old, const image_t *image)
{
    bool alike = old->base == image->base && old->text_bytes == image->text_bytes &&
                 old->gate_address == image->gate_address &&
                 memcmp(&old->shape, &image->shape, sizeof old->shape) == 0 &&
                 old->pieces.count == image->pieces.count;
    for (size_t i = 0; alike && i < old->pieces.count; i++)
        alike = pieces_are_alike(&old->pieces.items[i], &image->pieces.items[i]);
    bytes_t plain = {0};
    for (uint32_t i = 0; alike && i < old->units.count; i++) {
        const image_unit_t *unit = &image->units.items[i];
        image_plain_unit(old, i, &plain);
        alike = plain.count == unit->stored_bytes &&
                memcmp(plain.items, image->payload.items + unit->start, plain.count) == 0;
    }
    free(plain.items);
    return alike;
}

#define SWAP(type, first, second)                                                                  \
    do {                                                                                           \
        const type kept = (first);                                                                 \
        (first) = (second);                                                                        \
        (second) = kept;                                                                           \
    } while (0)

/* Compression may choose otherwise today, so the old bytes are taken over. */
static void take_stored_bytes(image_t *image, image_t *old)
{
    SWAP(bytes_t, image->payload, old->payload);
    SWAP(bytes_t, image->tables, old->tables);
    for (size_t i = 0; i < image->units.count; i++) {
        image->units.items[i].start = old->units.items[i].start;
        image->units.items[i].stored_bytes = old->units.items[i].stored_bytes;
    }
    memcpy(image->hash, old->hash, SHA256_BYTES);
}

/* For each new unit, the old one that its code comes from. */
static uint32_t *find_sources(const program_t *program, const image_t *image, const uint32_t *homes)
{
    uint32_t *sources = no_units(image->units.count);
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        if (!(piece->flags & IMAGE_PIECE_COPY) || sources[piece->unit] == NO_UNIT)
            sources[piece->unit] = homes[program_block_at(program, piece->address)];
    }
    return sources;
}

/* Under a lease, a region that is in use may take the whole buffer. */
static bool region_holds(const plan_layout_t *layout, uint32_t region, uint32_t size_bytes)
{
    return layout->region_bytes[region] >= (layout->lease_bytes ? 1 : size_bytes);
}

/* The coldest sub-buffer with room, or else the uncached slot, or else PLAN_REGIONS. */
static uint8_t region_for(const plan_layout_t *layout, uint32_t size_bytes)
{
    for (uint8_t region = PLAN_SUB_BUFFERS; region-- > 0;)
        if (region_holds(layout, region, size_bytes))
            return region;
    return region_holds(layout, BLUEPRINT_UNCACHED, size_bytes) ? BLUEPRINT_UNCACHED : PLAN_REGIONS;
}

/* If some unit fits no region any more, the buffer becomes one ring. */
static void carry_blueprints(plan_t *plan, const image_t *image, const uint32_t *sources)
{
    plan_layout_t *layout = &plan->layout;
    uint8_t *blueprints = NEW(uint8_t, image->units.count);
    for (size_t i = 0; i < image->units.count; i++) {
        const uint32_t size_bytes = image->units.items[i].code_bytes;
        const uint8_t old = sources[i] == NO_UNIT ? BLUEPRINT_RARE : plan->blueprints[sources[i]];
        const bool stays =
            sources[i] != NO_UNIT && region_holds(layout, old & BLUEPRINT_REGION, size_bytes);
        const uint8_t region = stays ? old & BLUEPRINT_REGION : region_for(layout, size_bytes);
        if (region == PLAN_REGIONS) {
            *layout = (plan_layout_t){.buffer_bytes = layout->buffer_bytes,
                                      .region_bytes = {layout->buffer_bytes}};
            memset(blueprints, 0, image->units.count);
            break;
        }
        blueprints[i] = (uint8_t)((old & ~BLUEPRINT_REGION) | region);
    }
    free(plan->blueprints);
    plan->blueprints = blueprints;
}

static void carry_plans(plan_file_t *plans, const image_t *image, const uint32_t *sources)
{
    for (size_t i = 0; i < plans->plans.count; i++)
        carry_blueprints(&plans->plans.items[i], image, sources);
    plans->unit_count = (uint32_t)image->units.count;
    memcpy(plans->image_hash, image->hash, SHA256_BYTES);
}

static program_t *load_as(const char *path, const image_t *old, uint32_t version)
{
    image_t asking = *old;
    asking.version = version;
    program_t *program = program_load_keeping(path, NULL, 0, NULL, &asking);
    program->keeps_old_units = true;
    restore_entries(program, old);
    return program;
}

/* Blocks are now cut so as to keep stores together. Cut as they were, the units may be unchanged.
 */
static bool was_cut_as_today(const program_t *program, const image_t *old)
{
    for (size_t i = 0; i < old->pieces.count; i++) {
        const uint32_t block = program_block_at(program, old->pieces.items[i].address);
        if (block == NO_BLOCK ||
            program->blocks.items[block].address != old->pieces.items[i].address)
            return false;
    }
    return true;
}

bool migrate(image_t **image, plan_file_t *plans, const char *program_path)
{
    image_t *old = *image;
    program_t *program = load_as(program_path, old, IMAGE_FIRST_VERSION_WITH_PARTS);
    if (!was_cut_as_today(program, old)) {
        program_free(program);
        program = load_as(program_path, old, old->version);
    }
    uint32_t *homes = find_homes(program, old);
    *image = encode_again(program, old, homes);
    const bool is_unchanged = are_alike(old, *image);
    if (is_unchanged) {
        take_stored_bytes(*image, old);
    } else {
        if (old->tables.count > 0)
            image_compress(*image, NULL, COMPRESS_EFFORT);
        free(image_encode(*image).items); /* for its hash */
        uint32_t *sources = find_sources(program, *image, homes);
        carry_plans(plans, *image, sources);
        free(sources);
    }
    free(homes);
    program_free(program);
    image_free(old);
    return is_unchanged;
}
