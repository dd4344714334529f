/* An image in memory: looking inside its units, and releasing it. */
#include "formats/image_file.h"
#include "formats/le.h"

const char *const image_units_names[UNITS_KIND_COUNT] = {
    [UNITS_GROUPED] = "grouped", [UNITS_FRAGMENT] = "fragment", [UNITS_FUNCTION] = "function"};

static const uint8_t *stored_bytes_of(const image_t *image, uint32_t unit)
{
    return image->payload.items + image->units.items[unit].start;
}

image_record_t image_record_at(const image_t *image, uint32_t unit, uint32_t offset)
{
    const uint64_t word = le_get(stored_bytes_of(image, unit) + offset, image->shape.record_bytes);
    const uint64_t value = word & ((UINT64_C(1) << image->shape.value_bits) - 1);
    return (image_record_t){word >> image->shape.value_bits, value >> 1, value & 1};
}

uint32_t image_record_count(const image_t *image, uint32_t unit)
{
    for (uint32_t count = 1, offset = 0;; count++) {
        const image_record_t record = image_record_at(image, unit, offset);
        if (!record.more)
            return count;
        offset += (uint32_t)record.distance_bytes;
    }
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
    free(image->payload.items);
    free(image);
}
