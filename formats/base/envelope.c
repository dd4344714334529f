/* The length and checksum around an image or a plan, and reading between them without overrun. */
#include "formats/base/envelope.h"

#include "common/input.h"
#include "formats/base/crc32.h"
#include "formats/base/le.h"

enum { AT_LENGTH = FORMAT_PREFIX_BYTES, AT_CONTENTS = AT_LENGTH + 4, CRC_BYTES = 4 };

bytes_t envelope_begin(const char *magic, uint32_t version)
{
    bytes_t file = {0};
    bytes_append(&file, magic, FORMAT_MAGIC_BYTES);
    bytes_append_le(&file, version, 4);
    bytes_append_le(&file, 0, 4);
    return file;
}

void envelope_seal(bytes_t *file)
{
    le_put32(file->items + AT_LENGTH, (uint32_t)(file->count + CRC_BYTES));
    bytes_append_le(file, crc32_update(0, file->items, file->count), CRC_BYTES);
}

envelope_t envelope_open(const char *path, format_kind_t kind, uint32_t newest_version,
                         size_t limit_bytes)
{
    envelope_t in = {.path = path, .kind = kind, .file = input_read(path, limit_bytes)};
    const uint8_t *data = in.file.items;
    const size_t size_bytes = in.file.count;
    in.version = format_expect(path, data, size_bytes, kind, newest_version);
    envelope_require(&in, size_bytes >= AT_CONTENTS + CRC_BYTES, "cut short");
    envelope_require(&in, size_bytes >= le_get32(data + AT_LENGTH), "cut short");
    envelope_require(&in, size_bytes == le_get32(data + AT_LENGTH), "bytes after its end");
    const size_t summed_bytes = size_bytes - CRC_BYTES;
    envelope_require(&in, crc32_update(0, data, summed_bytes) == le_get32(data + summed_bytes),
                     "wrong checksum");
    in.at = data + AT_CONTENTS;
    in.left_bytes = summed_bytes - AT_CONTENTS;
    return in;
}

const uint8_t *envelope_take(envelope_t *in, size_t count, size_t item_bytes)
{
    envelope_require(in, count <= in->left_bytes / item_bytes, "its parts run past its end");
    const uint8_t *start = in->at;
    in->at += count * item_bytes;
    in->left_bytes -= count * item_bytes;
    return start;
}

uint32_t envelope_take_le(envelope_t *in, size_t width_bytes)
{
    return (uint32_t)le_get(envelope_take(in, 1, width_bytes), width_bytes);
}
