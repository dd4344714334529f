/* A unit of a squeezed firmware while it is written: its labels, branches and literals, and its
 * ways out. It is small enough for any literal load or plain branch to reach across it. */
#ifndef PARTITIONER_THUMB_SQUEEZE_UNIT_H
#define PARTITIONER_THUMB_SQUEEZE_UNIT_H

#include "partitioner/squeeze/selection.h"
#include "partitioner/thumb/squeeze_passes.h"

#define UNPLACED UINT32_MAX

/* Somewhere to go: a member of the unit, or an exit. */
typedef struct {
    uint32_t address; /* absolute */
    uint32_t member;  /* or NO_MEMBER */
    uint32_t at;      /* of its exit, or of a branch to its member; or UNPLACED */
    bool is_wanted;   /* at the end of the unit, if it is not placed by then */
} way_t;

typedef struct {
    uint32_t at, kind, way;
    uint32_t number; /* of the branch in the unit */
    uint32_t origin; /* that its distance counts from */
} aim_t;

typedef struct {
    squeeze_fixup_t fixup; /* a constant is TARGET_FIXED, with its high word in `owner` */
    uint32_t size_bytes, at;
} constant_word_t;

typedef struct {
    uint32_t at, kind, constant;
} load_t;

/* Code that the unit's exits share. */
enum { TAIL_PLAIN = THUMB_WAYS, TAIL_COUNT };

typedef struct {
    draft_t *draft;
    const squeeze_t *squeeze;
    bool is_wide;
    VECTOR(way_t) ways;
    VECTOR(aim_t) aims;
    VECTOR(constant_word_t) constants;
    VECTOR(load_t) loads;
    bytes_t is_long; /* for each conditional branch; kept from try to try */
    uint32_t branch_count;
    uint32_t tails[TAIL_COUNT];
} thumb_unit_t;

static inline uint32_t thumb_unit_here(const thumb_unit_t *unit)
{
    return (uint32_t)unit->draft->code.count;
}

void thumb_unit_begin(thumb_unit_t *unit);

/* Returns whether the unit is right as written. If not, the next try will differ. */
bool thumb_unit_finish(thumb_unit_t *unit);
void thumb_unit_free(thumb_unit_t *unit);

void thumb_unit_put16(thumb_unit_t *unit, uint32_t code);
void thumb_unit_put32(thumb_unit_t *unit, uint32_t first, uint32_t second);

/* A word with no anchor. */
squeeze_fixup_t thumb_unit_word(uint32_t target_kind, uint32_t target, uint32_t addend);

/* The literal load that is written next, whose fix-up is `kind`, reads this. */
void thumb_unit_use_constant(thumb_unit_t *unit, uint32_t kind, squeeze_fixup_t fixup,
                             uint32_t size_bytes);
void thumb_unit_put_load(thumb_unit_t *unit, uint32_t reg, squeeze_fixup_t fixup);

uint32_t thumb_unit_way(thumb_unit_t *unit, uint32_t address, uint32_t member);
void thumb_unit_put_jump(thumb_unit_t *unit, uint32_t way);
void thumb_unit_put_branch(thumb_unit_t *unit, uint32_t condition, uint32_t reg, uint32_t way);

/* A byte of a table for tbb, which starts at `origin`. */
void thumb_unit_put_case(thumb_unit_t *unit, uint32_t origin, uint32_t way);

/* Goes to a gate, whose registers are pushed already; or for TAIL_PLAIN, to the address in r0. */
void thumb_unit_put_tail(thumb_unit_t *unit, uint32_t tail);

enum { PUSH_FOR_GATE = 0xb50f /* push {r0-r3, lr} */ };

#endif
