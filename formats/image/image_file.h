/* What the image's reader and writer must agree on, beyond the part that the runtime reads. */
#ifndef FORMATS_IMAGE_IMAGE_FILE_H
#define FORMATS_IMAGE_IMAGE_FILE_H

#include "formats/base/envelope.h"
#include "formats/image/image.h"

enum { IMAGE_VERSION = 3, IMAGE_MAX_FILE_BYTES = 1 << 30 };
enum { IMAGE_SOURCE_BYTES = 12, IMAGE_RESIDENT_BYTES = 16, IMAGE_DOOR_BYTES = 12 };

typedef struct {
    uint64_t key, distance_bytes; /* from this record's first byte */
    bool more;
} image_record_t;

image_record_t image_record_at(const image_shape_t *shape, const uint8_t *record);

/* Sets `plain` to the code and relocations that compressed bytes stand for, if they are well
 * formed. */
bool image_expand(const image_t *image, uint32_t unit, const uint8_t *stored, uint32_t stored_bytes,
                  bytes_t *plain);

/* The check value of a unit's stored bytes. */
uint32_t image_unit_check(const image_t *image, uint32_t unit);

/* Stops with an error unless the image keeps every rule. `unit_rows` is the file's unit table. */
void image_validate(const envelope_t *in, const image_t *image, const uint8_t *unit_rows);

#endif
