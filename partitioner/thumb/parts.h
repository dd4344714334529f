/* Completes an image of Thumb firmware, so that the packer needs no analysis of its own. */
#ifndef PARTITIONER_THUMB_PARTS_H
#define PARTITIONER_THUMB_PARTS_H

#include "partitioner/program.h"

void thumb_add_parts(image_t *image, const program_t *program);

#endif
