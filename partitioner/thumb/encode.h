/* Writing Thumb code: units for the buffer, and the code that stays in flash. */
#ifndef PARTITIONER_THUMB_ENCODE_H
#define PARTITIONER_THUMB_ENCODE_H

#include "formats/image/image_remains.h"
#include "partitioner/isa.h"
#include "partitioner/thumb/passes.h"

void thumb_encode(draft_t *draft);
uint32_t thumb_block_bytes(const block_t *block, const image_shape_t *shape);
uint32_t thumb_exit_bytes(const block_t *block, const image_shape_t *shape);

/* Fills in the code, its relocations and its entries: all resident blocks, rewritten as one unit
 * would be. */
void thumb_encode_resident(const program_t *program, const image_shape_t *shape,
                           image_remains_t *remains);

#endif
