/* The rules that an image keeps. A checksum catches only accidents, so every index and length is
 * checked here, and the other tools use them without looking again. */
#include "formats/base/le.h"
#include "formats/image/codec.h"
#include "formats/image/image_file.h"

enum { MAX_FIELD_BYTES = 8, MAX_OFFSET_BITS = 16, RELOCATION_FIELD_BYTES = 4 };

static bool is_inside(uint64_t start, uint64_t size_bytes, uint64_t limit_bytes)
{
    return start <= limit_bytes && size_bytes <= limit_bytes - start;
}

static bool tokens_fit(const image_t *image)
{
    const image_shape_t *shape = &image->shape;
    const uint64_t tokens = ((uint64_t)shape->unit_count << shape->offset_bits) + image->text_bytes;
    return shape->token_bytes == MAX_FIELD_BYTES || tokens <= UINT64_C(1) << 8 * shape->token_bytes;
}

static void check_header(const envelope_t *in, const image_t *image)
{
    const image_shape_t *shape = &image->shape;
    envelope_require(in,
                     image->text_bytes <= IMAGE_MAX_TEXT_BYTES &&
                         is_inside(image->base, image->text_bytes, UINT64_MAX),
                     "the text is too large");
    envelope_require(in,
                     shape->token_bytes >= 1 && shape->token_bytes <= MAX_FIELD_BYTES &&
                         shape->offset_bits <= MAX_OFFSET_BITS && tokens_fit(image),
                     "impossible token widths");
    envelope_require(in,
                     shape->record_bytes <= MAX_FIELD_BYTES && shape->value_bits >= 2 &&
                         shape->value_bits < 8 * shape->record_bytes,
                     "impossible record widths");
    const bytes_t *names = &image->names;
    envelope_require(in, names->count > 0 && !names->items[0] && !names->items[names->count - 1],
                     "a name has no end");
}

static void check_name(const envelope_t *in, const image_t *image, uint32_t offset)
{
    envelope_require(in, offset < image->names.count, "a name is outside the name table");
}

static bool entry_is_valid(const uint8_t *tables, uint32_t state, uint32_t entry)
{
    const uint32_t symbol = entry & ((1U << CODEC_SYMBOL_BITS) - 1);
    const uint32_t next = entry >> CODEC_SYMBOL_BITS;
    if (symbol == CODEC_ESCAPE)
        return state != 0 && next == 0;
    return symbol < CODEC_COMMON_FIELD + (uint32_t)tables[CODEC_FIELD_COUNT] &&
           next < tables[CODEC_STATE_COUNT];
}

/* Returns where the state ends. */
static size_t check_state(const envelope_t *in, const bytes_t *tables, uint32_t state, size_t at)
{
    const uint8_t *bytes = tables->items;
    envelope_require(in,
                     at < tables->count && bytes[at] < tables->count - at &&
                         le_get16(bytes + CODEC_DIRECTORY + 2 * (size_t)state) == at,
                     "a state is out of place in the tables");
    size_t entry_count = 0;
    for (size_t length = 1; length <= bytes[at]; length++)
        entry_count += bytes[at + length];
    at += 1U + bytes[at];
    envelope_require(in, is_inside(at, 2 * entry_count, tables->count),
                     "a state is out of place in the tables");
    for (; entry_count > 0; entry_count--, at += 2)
        envelope_require(in, entry_is_valid(bytes, state, le_get16(bytes + at)),
                         "a state has an impossible entry");
    return at;
}

static void check_tables(const envelope_t *in, const image_t *image)
{
    const uint8_t *bytes = image->tables.items;
    const size_t size_bytes = image->tables.count;
    if (size_bytes == 0)
        return;
    if (image_is_folded(image)) {
        envelope_require(in,
                         size_bytes == sizeof(fold_tables_t) && image->isa == FORMAT_ISA_THUMB &&
                             image->version >= IMAGE_FIRST_VERSION_WITH_PARTS,
                         "impossible tables");
        return;
    }
    envelope_require(
        in,
        size_bytes > CODEC_DIRECTORY && size_bytes <= CODEC_MAX_TABLE_BYTES &&
            bytes[CODEC_KEY_BITS] < 32 && bytes[CODEC_SLOPE] <= 1 &&
            bytes[CODEC_FIELD_COUNT] <= CODEC_MAX_FIELDS && bytes[CODEC_STATE_COUNT] >= 1 &&
            bytes[CODEC_STATE_COUNT] <= CODEC_MAX_STATES &&
            bytes[CODEC_RECORD_BYTES] == image->shape.record_bytes &&
            bytes[CODEC_VALUE_BITS] == image->shape.value_bits && image->shape.value_bits <= 32,
        "impossible tables");
    size_t at = CODEC_DIRECTORY + 2U * bytes[CODEC_STATE_COUNT] +
                (size_t)bytes[CODEC_FIELD_COUNT] * CODEC_FIELD_BYTES;
    for (uint32_t state = 0; state < bytes[CODEC_STATE_COUNT]; state++)
        at = check_state(in, &image->tables, state, at);
    envelope_require(in, at == size_bytes, "bytes after the last state of the tables");
}

static void check_records(const envelope_t *in, const image_t *image, uint32_t unit,
                          const uint8_t *code)
{
    const image_shape_t *shape = &image->shape;
    const uint32_t code_bytes = image->units.items[unit].code_bytes;
    uint32_t offset = 0;
    image_record_t record;
    do {
        envelope_require(in, is_inside(offset, shape->record_bytes, code_bytes),
                         "a record is outside its unit");
        record = image_record_at(shape, code + offset);
        envelope_require(in,
                         offset == 0 ? record.key == image_unit_key(image, unit)
                                     : record.key - image_entry_key(image, 0) < image->text_bytes,
                         "a record has a wrong key");
        envelope_require(in,
                         record.distance_bytes >= shape->record_bytes &&
                             is_inside(offset, record.distance_bytes, code_bytes),
                         "a record has a wrong distance");
        offset += (uint32_t)record.distance_bytes;
    } while (record.more);
    envelope_require(in, offset == code_bytes, "records stop before their unit's end");
}

static void check_relocations(const envelope_t *in, const image_unit_t *unit, const bytes_t *plain)
{
    const uint8_t *stored = plain->items;
    uint32_t place = 0;
    for (uint32_t i = unit->code_bytes; i < plain->count; i++) {
        place += stored[i];
        const uint32_t patch_bytes =
            stored[i] == IMAGE_RELOCATION_SKIP ? 0 : RELOCATION_FIELD_BYTES;
        envelope_require(in, is_inside(place, patch_bytes, unit->code_bytes),
                         "a relocation is outside its unit");
    }
}

static void check_contents(const envelope_t *in, const image_t *image, uint32_t unit,
                           bytes_t *plain)
{
    const image_unit_t *row = &image->units.items[unit];
    if (codec_is_compressed(row->stored_bytes, row->code_bytes))
        envelope_require(
            in,
            image_expand(image, unit, image->payload.items + row->start, row->stored_bytes, plain),
            "a unit does not expand");
    else
        image_plain_unit(image, unit, plain);
    check_records(in, image, unit, plain->items);
    check_relocations(in, row, plain);
}

static void check_units(const envelope_t *in, const image_t *image, const uint8_t *row)
{
    size_t unclaimed_bytes = image->payload.count; /* keeps the work in step with the file's size */
    bytes_t plain = {0};
    for (uint32_t i = 0; i < image->units.count; i++, row += IMAGE_UNIT_BYTES) {
        const image_unit_t *unit = &image->units.items[i];
        envelope_require(in,
                         (image->tables.count > 0 || unit->code_bytes <= unit->stored_bytes) &&
                             unit->code_bytes <= IMAGE_MAX_UNIT_BYTES,
                         "a unit has an impossible size");
        envelope_require(in,
                         is_inside(unit->start, unit->stored_bytes, image->payload.count) &&
                             unit->stored_bytes <= unclaimed_bytes,
                         "a unit is outside the payload");
        unclaimed_bytes -= unit->stored_bytes;
        envelope_require(in, image_unit_check(image, i) == le_get32(row + IMAGE_UNIT_CHECK),
                         "a unit has a wrong check value");
        check_name(in, image, unit->function);
        check_name(in, image, unit->file);
        check_contents(in, image, i, &plain);
    }
    free(plain.items);
}

static bool piece_may_follow(const image_piece_t *piece, const image_piece_t *previous)
{
    if (piece->flags & IMAGE_PIECE_COPY)
        return previous && piece->address == previous->address;
    return !previous || piece->address > previous->address;
}

static void check_pieces(const envelope_t *in, const image_t *image)
{
    const uint8_t all_flags = image->version >= IMAGE_FIRST_VERSION_WITH_PARTS
                                  ? IMAGE_PIECE_FIRMWARE_FLAGS
                                  : IMAGE_PIECE_ALL_FLAGS;
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        envelope_require(in, piece->flags <= all_flags, "a piece has unknown flags");
        envelope_require(in, piece->size_bytes > 0 && piece->body_bytes <= piece->size_bytes,
                         "a piece has an impossible size");
        envelope_require(in, is_inside(piece->address, piece->size_bytes, image->text_bytes),
                         "a piece is outside the text");
        envelope_require(in, piece_may_follow(piece, i > 0 ? piece - 1 : NULL),
                         "pieces are out of order");
        envelope_require(in,
                         piece->unit < image->units.count &&
                             piece->offset >= image->shape.record_bytes &&
                             is_inside(piece->offset, piece->body_bytes,
                                       image->units.items[piece->unit].code_bytes),
                         "a piece is outside its unit");
    }
}

static void check_residents(const envelope_t *in, const image_t *image)
{
    uint32_t end = 0;
    for (size_t i = 0; i < image->residents.count; i++) {
        const image_resident_t *resident = &image->residents.items[i];
        envelope_require(in, is_inside(resident->address, resident->size_bytes, image->text_bytes),
                         "resident code is outside the text");
        envelope_require(in, resident->address >= end, "resident code is out of order");
        end = resident->address + resident->size_bytes;
        check_name(in, image, resident->function);
        check_name(in, image, resident->reason);
    }
}

static void check_doors(const envelope_t *in, const image_t *image)
{
    for (size_t i = 0; i < image->doors.count; i++) {
        const image_door_t *door = &image->doors.items[i];
        envelope_require(in, door->address < image->text_bytes && door->hop < image->text_bytes,
                         "a door is outside the text");
        envelope_require(in, i == 0 || door->address > door[-1].address, "doors are out of order");
    }
}

void image_validate(const envelope_t *in, const image_t *image, const uint8_t *unit_rows)
{
    check_header(in, image);
    check_tables(in, image);
    check_units(in, image, unit_rows);
    check_pieces(in, image);
    check_residents(in, image);
    check_doors(in, image);
}
