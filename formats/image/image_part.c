#include "formats/image/image_part.h"

#include "formats/base/le.h"

void *image_part_take(envelope_t *in, size_t item_bytes, size_t *count)
{
    *count = envelope_take_le(in, 4);
    const uint8_t *bytes = envelope_take(in, *count, item_bytes);
    uint32_t *words = memory_copy(bytes, *count, item_bytes);
    for (size_t i = 0; item_bytes > 1 && i < *count * item_bytes / 4; i++)
        words[i] = le_get32(bytes + 4 * i);
    return words;
}

void image_part_put(bytes_t *out, const void *items, size_t item_bytes, size_t count)
{
    bytes_append_le(out, count, 4);
    if (item_bytes == 1)
        bytes_append(out, items, count);
    for (size_t i = 0; item_bytes > 1 && i < count * item_bytes / 4; i++)
        bytes_append_le(out, ((const uint32_t *)items)[i], 4);
}
