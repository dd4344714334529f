/* An image in memory: looking inside its units, and releasing it. */
#include "formats/base/le.h"
#include "formats/image/codec.h"
#include "formats/image/image_file.h"
#include "formats/image/image_parts.h"

const char *const image_units_names[UNITS_KIND_COUNT] = {
    [UNITS_GROUPED] = "grouped", [UNITS_FRAGMENT] = "fragment", [UNITS_FUNCTION] = "function"};

static const uint8_t *stored_bytes_of(const image_t *image, uint32_t unit)
{
    return image->payload.items + image->units.items[unit].start;
}

void image_append_relocation(bytes_t *out, uint32_t from, uint32_t to)
{
    for (; to - from >= IMAGE_RELOCATION_SKIP; from += IMAGE_RELOCATION_SKIP)
        PUSH(*out, IMAGE_RELOCATION_SKIP);
    PUSH(*out, (uint8_t)(to - from));
}

typedef struct {
    bytes_t *plain;
    uint32_t place;
} lister_t;

/* NOLINTNEXTLINE(readability-non-const-parameter): the codec's callback may patch the place */
static void list_relocation(void *context, const uint8_t *code, uint8_t *place)
{
    lister_t *lister = context;
    image_append_relocation(lister->plain, lister->place, (uint32_t)(place - code));
    lister->place = (uint32_t)(place - code);
}

bool image_expand(const image_t *image, uint32_t unit, const uint8_t *stored, uint32_t stored_bytes,
                  bytes_t *plain)
{
    const uint32_t code_bytes = image->units.items[unit].code_bytes;
    lister_t lister = {plain, 0};
    const codec_t codec = {image->tables.items, list_relocation, &lister};
    RESERVE(*plain, 2 * (size_t)code_bytes); /* so that listing relocations never moves the code */
    plain->count = 0;
    bytes_append(plain, stored, stored_bytes);
    plain->count = code_bytes;
    if (image_is_folded(image))
        return fold_expand((const fold_tables_t *)image->tables.items, unit, plain->items,
                           stored_bytes, code_bytes);
    return codec_expand(&codec, unit, plain->items, stored_bytes, code_bytes);
}

void image_plain_unit(const image_t *image, uint32_t unit, bytes_t *plain)
{
    const image_unit_t *row = &image->units.items[unit];
    plain->count = 0;
    if (codec_is_compressed(row->stored_bytes, row->code_bytes))
        image_expand(image, unit, stored_bytes_of(image, unit), row->stored_bytes, plain);
    else
        bytes_append(plain, stored_bytes_of(image, unit), row->stored_bytes);
}

image_record_t image_record_at(const image_shape_t *shape, const uint8_t *record)
{
    const uint64_t word = le_get(record, shape->record_bytes);
    const uint64_t value = word & ((UINT64_C(1) << shape->value_bits) - 1);
    return (image_record_t){word >> shape->value_bits, value >> 1, value & 1};
}

uint32_t image_record_count(const image_t *image, uint32_t unit)
{
    bytes_t plain = {0};
    image_plain_unit(image, unit, &plain);
    uint32_t count = 0;
    for (uint64_t at = 0; at < image->units.items[unit].code_bytes; count++)
        at += image_record_at(&image->shape, plain.items + at).distance_bytes;
    free(plain.items);
    return count;
}

uint32_t image_unit_check(const image_t *image, uint32_t unit)
{
    const uint8_t *stored = stored_bytes_of(image, unit);
    uint32_t check = image_check_start(unit);
    for (size_t i = 0; i < image->units.items[unit].stored_bytes; i++)
        check = image_check_byte(check, stored[i]);
    return check;
}

void image_free(image_t *image)
{
    if (!image)
        return;
    free(image->units.items);
    free(image->pieces.items);
    free(image->residents.items);
    free(image->doors.items);
    free(image->names.items);
    free(image->tables.items);
    free(image->payload.items);
    image_parts_release(image);
    free(image);
}
