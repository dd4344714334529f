/* The list of tagged parts, and the framing that they share. */
#include "formats/image/image_parts.h"

#include "formats/base/le.h"
#include "formats/image/image_part.h"

/* By rising tag, which is their order in a file. */
static const image_part_t *const parts[] = {&image_firmware_part, &image_remains_part,
                                            &image_squeeze_part, NULL};

void image_parts_read(envelope_t *in, image_t *image)
{
    for (const image_part_t *const *part = parts; in->left_bytes > 0; part++) {
        const uint32_t tag = envelope_take_le(in, 4);
        while (*part && (*part)->tag != tag)
            part++;
        envelope_require(in, *part != NULL, "a part is unknown or out of order");
        envelope_t inside = *in;
        inside.left_bytes = envelope_take_le(in, 4);
        inside.at = envelope_take(in, inside.left_bytes, 1);
        (*part)->read(&inside, image);
        envelope_require(in, inside.left_bytes == 0, "bytes that belong to no part");
    }
}

void image_parts_write(const image_t *image, bytes_t *out)
{
    for (const image_part_t *const *part = parts; *part; part++) {
        if (!(*part)->is_present(image))
            continue;
        bytes_append_le(out, (*part)->tag, 4);
        const size_t start = bytes_append(out, NULL, 4) + 4;
        (*part)->write(image, out);
        le_put32(out->items + start - 4, (uint32_t)(out->count - start));
    }
}

void image_parts_release(image_t *image)
{
    for (const image_part_t *const *part = parts; *part; part++)
        if ((*part)->is_present(image))
            (*part)->release(image);
}
