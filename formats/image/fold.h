/* Folded units: Thumb units without what a load can rebuild, which is their header and most of each
 * exit, call and record. docs/formats.md has the bits.
 *
 * A folded unit is a string of halfwords that is read from its end, so it unfolds in place. Each
 * step is a run of the unit's own halfwords, at most two operands, and a control halfword. */
#ifndef FORMATS_IMAGE_FOLD_H
#define FORMATS_IMAGE_FOLD_H

#include <stdbool.h>
#include <stdint.h>

#include "formats/image/thumb_gates.h"

/* What an image has in place of the codec's tables, which never start with the mark. */
typedef struct {
    uint8_t mark, is_wide;
    uint8_t exit_bytes, zero;
    uint32_t entry_key; /* of address 0 */
    uint32_t exit_gate;
} fold_tables_t;

enum { FOLD_MARK = 0xff };

/* A control halfword has the kind in its low bits. Then come the length of the run, and a byte that
 * the kind gives a meaning. */
enum { FOLD_RUN, FOLD_RECORD, FOLD_EXIT, FOLD_CALL };
enum { FOLD_KIND_BITS = 2, FOLD_RUN_BITS = 6, FOLD_BYTE_SHIFT = 8 };

/* FOLD_RUN has a longer run in place of that byte. Its top bits say whether the jump gate's address
 * follows the run, and whether a zero halfword comes before that. */
enum { FOLD_LONG_RUN_BITS = 12, FOLD_GATE = 0x4000, FOLD_PADDED_GATE = 0x8000 };

/* A record has a shorter run, and a bit for a call that stays in the unit and returns to it. */
enum { FOLD_RECORD_RUN_BITS = 5, FOLD_INNER_CALL = 0x80 };

/* What ARMv7-M's load of lr adds to pc, before an exit and before a short branch. */
enum { FOLD_EXIT_CALL_REACH = 16, FOLD_INNER_CALL_REACH = 8 };

/* A record's byte says whether a zero halfword comes before it. Its other bits are the top of its
 * address in halfwords, or from FOLD_NEAR on how far that is below the address of the record after.
 */
enum { FOLD_PADDED = 0x80, FOLD_NEAR = 16 };

static inline uint32_t fold_jump_gate(const fold_tables_t *tables)
{
    return tables->exit_gate - THUMB_GATE_EXIT +
           (tables->is_wide ? THUMB_GATE_JUMP : THUMB_GATE_PUSHED);
}

/* Turns `stored_bytes` at `code`, a multiple of 4, into the unit. The host's touches only
 * `code_bytes` there whatever they are, and returns whether they were well formed. A runtime has
 * tested their check value, and has its own in assembly. */
bool fold_expand(const fold_tables_t *tables, uint32_t unit, uint8_t *code, uint32_t stored_bytes,
                 uint32_t code_bytes);

#endif
