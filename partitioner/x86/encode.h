/* Writes a unit's x86-64 code. The functions are those of isa_t. */
#ifndef PARTITIONER_X86_ENCODE_H
#define PARTITIONER_X86_ENCODE_H

#include "partitioner/isa.h"

void x86_encode(draft_t *draft);
uint32_t x86_block_bytes(const block_t *block, const image_shape_t *shape);
uint32_t x86_exit_bytes(const block_t *block, const image_shape_t *shape);

#endif
