/* All the tagged parts of an image at once. image_part.h says what one is. */
#ifndef FORMATS_IMAGE_IMAGE_PARTS_H
#define FORMATS_IMAGE_IMAGE_PARTS_H

#include "formats/base/envelope.h"
#include "formats/image/image.h"

void image_parts_read(envelope_t *in, image_t *image);
void image_parts_write(const image_t *image, bytes_t *out);
void image_parts_release(image_t *image);

#endif
