/* Writing Thumb code: units for the buffer, and the code that stays in flash. */
#ifndef PARTITIONER_THUMB_ENCODE_H
#define PARTITIONER_THUMB_ENCODE_H

#include "partitioner/isa.h"
#include "partitioner/thumb/passes.h"

void thumb_encode(draft_t *draft);
uint32_t thumb_block_bytes(const block_t *block, const image_shape_t *shape);
uint32_t thumb_exit_bytes(const block_t *block, const image_shape_t *shape);

typedef struct {
    uint32_t address, offset;
} thumb_entry_t;

/* Runs at any multiple of 4. Its entries are sorted by address. */
typedef struct {
    bytes_t code;
    VECTOR(thumb_entry_t) entries;
} thumb_resident_t;

/* All resident blocks, rewritten as one unit would be. Accesses of VTOR go to `vtor_copy`. */
thumb_resident_t thumb_encode_resident(const program_t *program, const image_shape_t *shape,
                                       uint32_t vtor_copy);

/* Appends what code that was left alone can branch to, in place of the absolute address `target`.
 * It adds `bias` to the return address. It must start at a multiple of 4. */
void thumb_encode_door(const program_t *program, uint32_t target, uint32_t bias, bytes_t *out);

#endif
