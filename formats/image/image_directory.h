/* Between the program's addresses and places in units, for a host that answers for a runtime. */
#ifndef FORMATS_IMAGE_IMAGE_DIRECTORY_H
#define FORMATS_IMAGE_IMAGE_DIRECTORY_H

#include "formats/image/image.h"

/* Returns whether the address is paged. */
bool image_locate(const image_t *image, uint32_t address, uint32_t *token);

/* The pieces' indexes, sorted by unit and offset. The caller frees them. */
uint32_t *image_pieces_by_place(const image_t *image);

/* The address that a place in a unit stands for. */
uint32_t image_origin(const image_t *image, const uint32_t *by_place, uint32_t token);

#endif
