/* Reading an image, in the order of docs/formats.md. A table's bytes are claimed from the file
 * before memory is allocated for it. image_validate.c then checks what the fields say. */
#include <string.h>

#include "common/output.h"
#include "formats/base/le.h"
#include "formats/image/image_file.h"
#include "formats/image/image_parts.h"

typedef struct {
    uint32_t pieces, residents, doors, name_bytes, payload_bytes, table_bytes;
} sizes_t;

#define RESIZE(vector, wanted) (RESERVE(vector, wanted), (vector).count = (wanted))

static void read_header(envelope_t *in, image_t *image)
{
    const uint32_t isa = envelope_take_le(in, 2);
    const uint32_t kind = envelope_take_le(in, 2);
    envelope_require(in, format_isa_name(isa) != NULL, "unknown instruction set");
    envelope_require(in, kind < UNITS_KIND_COUNT, "unknown kind of unit");
    image->version = in->version;
    image->isa = (format_isa_t)isa;
    image->kind = (image_units_t)kind;
    image->shape.token_bytes = (uint8_t)envelope_take_le(in, 1);
    image->shape.offset_bits = (uint8_t)envelope_take_le(in, 1);
    image->shape.record_bytes = (uint8_t)envelope_take_le(in, 1);
    image->shape.value_bits = (uint8_t)envelope_take_le(in, 1);
    image->base = le_get64(envelope_take(in, 1, 8));
    image->gate_address = le_get64(envelope_take(in, 1, 8));
    memcpy(image->program_hash, envelope_take(in, 1, SHA256_BYTES), SHA256_BYTES);
    image->text_bytes = envelope_take_le(in, 4);
    image->shape.unit_count = envelope_take_le(in, 4);
    envelope_require(in, image->shape.unit_count <= IMAGE_MAX_UNITS, "too many units");
}

static sizes_t read_sizes(envelope_t *in)
{
    const uint8_t *at = envelope_take(in, 6, 4);
    return (sizes_t){le_get32(at),      le_get32(at + 4),  le_get32(at + 8),
                     le_get32(at + 12), le_get32(at + 16), le_get32(at + 20)};
}

/* Returns the unit table's rows, for the check values in them. */
static const uint8_t *read_units(envelope_t *in, image_t *image)
{
    const size_t count = image->shape.unit_count;
    const uint8_t *rows = envelope_take(in, count, IMAGE_UNIT_BYTES);
    const uint8_t *source = envelope_take(in, count, IMAGE_SOURCE_BYTES);
    RESIZE(image->units, count);
    for (size_t i = 0; i < count; i++, source += IMAGE_SOURCE_BYTES) {
        const uint8_t *row = rows + i * IMAGE_UNIT_BYTES;
        image->units.items[i] = (image_unit_t){.start = le_get32(row + IMAGE_UNIT_START),
                                               .stored_bytes = le_get16(row + IMAGE_UNIT_STORED),
                                               .code_bytes = le_get16(row + IMAGE_UNIT_CODE),
                                               .function = le_get32(source),
                                               .file = le_get32(source + 4),
                                               .line = le_get32(source + 8)};
    }
    return rows;
}

static void read_pieces(envelope_t *in, image_t *image, size_t count)
{
    const uint8_t *row = envelope_take(in, count, IMAGE_PIECE_BYTES);
    RESIZE(image->pieces, count);
    for (size_t i = 0; i < count; i++, row += IMAGE_PIECE_BYTES)
        image->pieces.items[i] =
            (image_piece_t){.address = le_get32(row + IMAGE_PIECE_ADDRESS),
                            .unit = (uint32_t)le_get(row + IMAGE_PIECE_UNIT, 3),
                            .offset = le_get16(row + IMAGE_PIECE_OFFSET),
                            .size_bytes = row[IMAGE_PIECE_SIZE],
                            .body_bytes = row[IMAGE_PIECE_BODY],
                            .flags = row[IMAGE_PIECE_FLAGS]};
}

static void read_residents(envelope_t *in, image_t *image, size_t count)
{
    const uint8_t *row = envelope_take(in, count, IMAGE_RESIDENT_BYTES);
    RESIZE(image->residents, count);
    for (size_t i = 0; i < count; i++, row += IMAGE_RESIDENT_BYTES)
        image->residents.items[i] = (image_resident_t){.address = le_get32(row),
                                                       .size_bytes = le_get32(row + 4),
                                                       .function = le_get32(row + 8),
                                                       .reason = le_get32(row + 12)};
}

static void read_doors(envelope_t *in, image_t *image, size_t count)
{
    const uint8_t *row = envelope_take(in, count, IMAGE_DOOR_BYTES);
    RESIZE(image->doors, count);
    for (size_t i = 0; i < count; i++, row += IMAGE_DOOR_BYTES)
        image->doors.items[i] = (image_door_t){
            .address = le_get32(row), .hop = le_get32(row + 4), .kind = le_get32(row + 8)};
}

image_t *image_read(const char *path)
{
    envelope_t in = envelope_open(path, FORMAT_IMAGE, IMAGE_VERSION, IMAGE_MAX_FILE_BYTES);
    output_holds(path);
    image_t *image = NEW(image_t, 1);
    read_header(&in, image);
    const sizes_t sizes = read_sizes(&in);
    const uint8_t *unit_rows = read_units(&in, image);
    read_pieces(&in, image, sizes.pieces);
    read_residents(&in, image, sizes.residents);
    read_doors(&in, image, sizes.doors);
    bytes_append(&image->names, envelope_take(&in, sizes.name_bytes, 1), sizes.name_bytes);
    bytes_append(&image->payload, envelope_take(&in, sizes.payload_bytes, 1), sizes.payload_bytes);
    bytes_append(&image->tables, envelope_take(&in, sizes.table_bytes, 1), sizes.table_bytes);
    const bool has_parts = image->version >= IMAGE_FIRST_VERSION_WITH_PARTS;
    envelope_require(&in, has_parts || in.left_bytes == 0, "bytes that belong to no part");
    for (size_t i = 0; image_is_folded(image) && i < image->units.count; i++)
        image->units.items[i].is_folded =
            image->units.items[i].stored_bytes < image->units.items[i].code_bytes;
    image_validate(&in, image, unit_rows);
    image_parts_read(&in, image);
    envelope_require(&in, !has_parts || image->firmware || !format_isa_is_firmware(image->isa),
                     "a part is missing");
    sha256_of(in.file.items, in.file.count, image->hash);
    free(in.file.items);
    return image;
}
