/* From a selection to the part of an image that says how the flash closes up. */
#ifndef PARTITIONER_SQUEEZE_STRETCHES_H
#define PARTITIONER_SQUEEZE_STRETCHES_H

#include "partitioner/squeeze/squeeze.h"

/* With nothing paged it has no runtime and no fix-ups. It lacks the units' fix-ups. */
image_squeeze_t *stretches_make(const squeeze_t *squeeze);

/* A back end's `add_parts`. */
void stretches_add_parts(image_t *image, const program_t *program);

#endif
