/* What a Thumb instruction does with registers, as far as following an address needs. */
#ifndef PARTITIONER_THUMB_EFFECTS_H
#define PARTITIONER_THUMB_EFFECTS_H

#include "partitioner/thumb/decode.h"

/* Whether it loads or stores one word at `base` plus an immediate offset. It then adds `step` to
 * the base. Both may wrap around. */
typedef struct {
    uint32_t offset, step;
    uint8_t reg, base;
    bool stores;
    bool is_indexed; /* has the encoding that can subtract and write back */
} thumb_access_t;
bool thumb_word_access(const thumb_instruction_t *instruction, thumb_access_t *access);

/* Whether it sets `reg` to `source` plus an immediate, which is 0 for a move. */
typedef struct {
    uint32_t addend;
    uint8_t reg, source;
} thumb_sum_t;
bool thumb_sum(const thumb_instruction_t *instruction, thumb_sum_t *sum);

/* Whether it is movw, movt or a 32-bit mov of an immediate. If so it is applied to `registers`. */
bool thumb_move_immediate(const thumb_instruction_t *instruction, uint32_t *registers,
                          uint32_t *result);

/* Whether it sets or clears bits of the value in `*reg`. If so both become the result's. A 16-bit
 * bics is taken to clear the Thumb bit. */
bool thumb_masks(const thumb_instruction_t *instruction, uint8_t *reg, uint32_t *value);

/* Whether it adds another register to `*reg`, which then becomes the result's. */
bool thumb_indexes(const thumb_instruction_t *instruction, uint8_t *reg);

/* Whether it loads or stores any number of bytes by way of `base`, other than by push or pop. */
typedef struct {
    uint8_t base;
    bool stores;
    bool has_index; /* it adds a register, which may as well be the address */
} thumb_transfer_t;
bool thumb_transfer(const thumb_instruction_t *instruction, thumb_transfer_t *transfer);

/* The low registers whose values are known from the instructions just before, and how many of those
 * it took to build each. */
typedef struct {
    uint32_t values[8];
    uint8_t steps[8]; /* 0 if it is not known */
} thumb_built_t;

/* Returns the register that the instruction builds on with a 16-bit mov, shift or sum, or THUMB_PC.
 */
uint32_t thumb_build(const thumb_instruction_t *instruction, thumb_built_t *built);

/* True only if it surely does; some 32-bit instructions are missed. */
bool thumb_overwrites(const thumb_instruction_t *instruction, uint32_t reg);

/* Of any other than a word access or a sum: whether the value may get to memory or to another
 * register. It errs towards yes. */
bool thumb_may_copy(const thumb_instruction_t *instruction, uint32_t reg);

#endif
