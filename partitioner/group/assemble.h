/* From a grouping to an image. A unit that comes out larger than `max_unit_bytes` is split. */
#ifndef PARTITIONER_GROUP_ASSEMBLE_H
#define PARTITIONER_GROUP_ASSEMBLE_H

#include "partitioner/group/grouping.h"

/* The grouping must hold each block's original once. Units keep its order. */
image_t *assemble_image(const program_t *program, const grouping_t *grouping, image_units_t kind,
                        uint32_t max_unit_bytes);

/* Only the units' sizes and the pieces, which is enough to simulate; blocks may be left out. */
image_t *assemble_sketch(const program_t *program, const grouping_t *grouping,
                         uint32_t max_unit_bytes);

/* The field widths that a grouped image of this program will probably have. */
image_shape_t assemble_likely_shape(const program_t *program);

/* Adds the names of units and the list of resident code. */
void assemble_names(image_t *image, const program_t *program);

#endif
