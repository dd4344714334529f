/* Writing an image, in the order of docs/formats.md. */
#include "common/fail.h"
#include "formats/base/le.h"
#include "formats/image/image_file.h"
#include "formats/image/image_parts.h"

static uint8_t *new_row(bytes_t *out, size_t row_bytes)
{
    const size_t start = bytes_append(out, NULL, row_bytes);
    return out->items + start;
}

static void encode_header(const image_t *image, bytes_t *out)
{
    bytes_append_le(out, image->isa, 2);
    bytes_append_le(out, image->kind, 2);
    PUSH(*out, image->shape.token_bytes);
    PUSH(*out, image->shape.offset_bits);
    PUSH(*out, image->shape.record_bytes);
    PUSH(*out, image->shape.value_bits);
    bytes_append_le(out, image->base, 8);
    bytes_append_le(out, image->gate_address, 8);
    bytes_append(out, image->program_hash, SHA256_BYTES);
    bytes_append_le(out, image->text_bytes, 4);
    bytes_append_le(out, image->units.count, 4);
    bytes_append_le(out, image->pieces.count, 4);
    bytes_append_le(out, image->residents.count, 4);
    bytes_append_le(out, image->doors.count, 4);
    bytes_append_le(out, image->names.count, 4);
    bytes_append_le(out, image->payload.count, 4);
    bytes_append_le(out, image->tables.count, 4);
}

void image_encode_units(const image_t *image, bytes_t *out)
{
    for (uint32_t i = 0; i < image->units.count; i++) {
        const image_unit_t *unit = &image->units.items[i];
        uint8_t *row = new_row(out, IMAGE_UNIT_BYTES);
        le_put32(row + IMAGE_UNIT_START, unit->start);
        le_put(row + IMAGE_UNIT_STORED, unit->stored_bytes, 2);
        le_put(row + IMAGE_UNIT_CODE, unit->code_bytes, 2);
        le_put32(row + IMAGE_UNIT_CHECK, image_unit_check(image, i));
    }
}

static void encode_sources(const image_t *image, bytes_t *out)
{
    for (size_t i = 0; i < image->units.count; i++) {
        bytes_append_le(out, image->units.items[i].function, 4);
        bytes_append_le(out, image->units.items[i].file, 4);
        bytes_append_le(out, image->units.items[i].line, 4);
    }
}

void image_encode_pieces(const image_t *image, bytes_t *out)
{
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        uint8_t *row = new_row(out, IMAGE_PIECE_BYTES);
        le_put32(row + IMAGE_PIECE_ADDRESS, piece->address);
        le_put(row + IMAGE_PIECE_UNIT, piece->unit, 3);
        row[IMAGE_PIECE_FLAGS] = piece->flags;
        le_put(row + IMAGE_PIECE_OFFSET, piece->offset, 2);
        row[IMAGE_PIECE_SIZE] = piece->size_bytes;
        row[IMAGE_PIECE_BODY] = piece->body_bytes;
    }
}

static void encode_residents(const image_t *image, bytes_t *out)
{
    for (size_t i = 0; i < image->residents.count; i++) {
        bytes_append_le(out, image->residents.items[i].address, 4);
        bytes_append_le(out, image->residents.items[i].size_bytes, 4);
        bytes_append_le(out, image->residents.items[i].function, 4);
        bytes_append_le(out, image->residents.items[i].reason, 4);
    }
}

static void encode_doors(const image_t *image, bytes_t *out)
{
    for (size_t i = 0; i < image->doors.count; i++) {
        bytes_append_le(out, image->doors.items[i].address, 4);
        bytes_append_le(out, image->doors.items[i].hop, 4);
        bytes_append_le(out, image->doors.items[i].kind, 4);
    }
}

bytes_t image_encode(image_t *image)
{
    image->version = MAX(image->version, 1);
    bytes_t out = envelope_begin(FORMAT_IMAGE_MAGIC, image->version);
    encode_header(image, &out);
    image_encode_units(image, &out);
    encode_sources(image, &out);
    image_encode_pieces(image, &out);
    encode_residents(image, &out);
    encode_doors(image, &out);
    bytes_append(&out, image->names.items, image->names.count);
    bytes_append(&out, image->payload.items, image->payload.count);
    bytes_append(&out, image->tables.items, image->tables.count);
    if (image->version >= IMAGE_FIRST_VERSION_WITH_PARTS)
        image_parts_write(image, &out);
    envelope_seal(&out);
    if (out.count > IMAGE_MAX_FILE_BYTES || image->units.count > IMAGE_MAX_UNITS)
        fail("the image would have %zu units and %zu bytes, and the limits are %d and %d; use "
             "larger units or a smaller program",
             image->units.count, out.count, IMAGE_MAX_UNITS, IMAGE_MAX_FILE_BYTES);
    sha256_of(out.items, out.count, image->hash);
    return out;
}
