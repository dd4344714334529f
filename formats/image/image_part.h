/* The tagged parts that end an image of version 3. A new one is a file that defines an
 * image_part_t, a field of image_t, and a row in image_parts.c. */
#ifndef FORMATS_IMAGE_IMAGE_PART_H
#define FORMATS_IMAGE_IMAGE_PART_H

#include "formats/base/envelope.h"
#include "formats/image/image.h"

typedef struct {
    uint32_t tag;
    bool (*is_present)(const image_t *image);
    /* Reads all of `in`, which is only the part, and checks it. The rest of the image has been
     * checked, and so have the parts with lower tags. */
    void (*read)(envelope_t *in, image_t *image);
    void (*write)(const image_t *image, bytes_t *out);
    void (*release)(image_t *image);
} image_part_t;

extern const image_part_t image_firmware_part, image_remains_part, image_squeeze_part;

/* A list in a part is a 32-bit count and then its items, which are bytes or rows of 32-bit words.
 * These take a VECTOR of either. */
#define PART_READ(in, list)                                                                        \
    ((list).items = image_part_take((in), sizeof *(list).items, &(list).count),                    \
     (list).capacity = (list).count)
#define PART_WRITE(out, list)                                                                      \
    image_part_put((out), (list).items, sizeof *(list).items, (list).count)

void *image_part_take(envelope_t *in, size_t item_bytes, size_t *count);
void image_part_put(bytes_t *out, const void *items, size_t item_bytes, size_t count);

#endif
