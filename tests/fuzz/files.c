/* Turning a fuzzer's bytes into inputs that get past the checksums. The offsets are the format
 * pages'. */
#include "formats/base/crc32.h"
#include "formats/base/le.h"
#include "formats/image/image_file.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/checks.h"

enum { AT_LENGTH = 12, CRC_BYTES = 4 };
enum {
    AT_SHAPE = 20,
    AT_UNIT_COUNT = 76,
    AT_PAYLOAD_BYTES = 96,
    AT_TABLE_BYTES = 100,
    AT_UNITS = 104
};

const char *fuzz_file(const uint8_t *data, size_t size_bytes)
{
    return scratch_file(data, size_bytes);
}

void fuzz_seal_envelope(uint8_t *data, size_t size_bytes)
{
    if (size_bytes < AT_LENGTH + 4 + CRC_BYTES)
        return;
    le_put32(data + AT_LENGTH, (uint32_t)size_bytes);
    le_put32(data + size_bytes - CRC_BYTES, crc32_update(0, data, size_bytes - CRC_BYTES));
}

fuzz_parts_t fuzz_image_parts(uint8_t *data, size_t size_bytes)
{
    if (size_bytes < AT_UNITS + CRC_BYTES)
        return (fuzz_parts_t){0};
    const uint8_t *widths = data + AT_SHAPE;
    fuzz_parts_t parts = {
        .shape = {le_get32(data + AT_UNIT_COUNT), widths[0], widths[1], widths[2], widths[3]},
        .unit_rows = data + AT_UNITS,
        .payload_bytes = le_get32(data + AT_PAYLOAD_BYTES),
        .table_bytes = le_get32(data + AT_TABLE_BYTES)};
    const uint8_t *counts = data + AT_UNIT_COUNT; /* of units, pieces, residents, doors and names */
    const uint64_t payload =
        AT_UNITS + (uint64_t)le_get32(counts) * (IMAGE_UNIT_BYTES + IMAGE_SOURCE_BYTES) +
        (uint64_t)le_get32(counts + 4) * IMAGE_PIECE_BYTES +
        (uint64_t)le_get32(counts + 8) * IMAGE_RESIDENT_BYTES +
        (uint64_t)le_get32(counts + 12) * IMAGE_DOOR_BYTES + le_get32(counts + 16);
    if (payload + parts.payload_bytes + parts.table_bytes > size_bytes - CRC_BYTES)
        return (fuzz_parts_t){0};
    parts.payload = data + payload;
    parts.tables = parts.payload + parts.payload_bytes;
    return parts;
}

const uint8_t *fuzz_stored_bytes(const fuzz_parts_t *parts, uint32_t unit, uint32_t *stored_bytes)
{
    const uint8_t *row = parts->unit_rows + (size_t)unit * IMAGE_UNIT_BYTES;
    const uint64_t start = le_get32(row + IMAGE_UNIT_START);
    *stored_bytes = le_get16(row + IMAGE_UNIT_STORED);
    return start + *stored_bytes <= parts->payload_bytes ? parts->payload + start : NULL;
}

void fuzz_seal_image(uint8_t *data, size_t size_bytes)
{
    const fuzz_parts_t parts = fuzz_image_parts(data, size_bytes);
    for (uint32_t unit = 0; unit < parts.shape.unit_count; unit++) {
        uint32_t stored_bytes = 0;
        const uint8_t *stored = fuzz_stored_bytes(&parts, unit, &stored_bytes);
        uint32_t check = image_check_start(unit);
        for (uint32_t i = 0; stored && i < stored_bytes; i++)
            check = image_check_byte(check, stored[i]);
        le_put32(parts.unit_rows + (size_t)unit * IMAGE_UNIT_BYTES + IMAGE_UNIT_CHECK, check);
    }
    fuzz_seal_envelope(data, size_bytes);
}

plan_t fuzz_ring_for(const image_t *image)
{
    uint32_t buffer_bytes = PLAN_MIN_BUFFER_BYTES;
    for (size_t unit = 0; unit < image->units.count; unit++)
        buffer_bytes = MAX(buffer_bytes, image->units.items[unit].code_bytes);
    return (plan_t){{.buffer_bytes = buffer_bytes, .region_bytes = {buffer_bytes}},
                    NEW(uint8_t, image->units.count)};
}
