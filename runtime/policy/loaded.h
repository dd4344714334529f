/* A table of the units in the buffer, for the policies that choose among them. It lies at the start
 * of the policy's table, and its rows are in the order of the buffer. */
#ifndef RUNTIME_POLICY_LOADED_H
#define RUNTIME_POLICY_LOADED_H

#include "runtime/policy/policy.h"

typedef struct {
    uint32_t at, size_bytes;
    uint32_t used;         /* the clock when it was last entered */
    uint32_t weight, note; /* the policy's own */
} loaded_unit_t;

typedef struct {
    uint32_t count, capacity;
    uint32_t clock;                     /* counts changes of unit */
    uint32_t current_at, current_bytes; /* the unit that was last entered */
    uint32_t own[7];                    /* the policy's own; zero at first */
    loaded_unit_t rows[];
} loaded_t;

_Static_assert(sizeof(loaded_t) == PLAN_TABLE_HEAD_BYTES, "the planner sizes the table");
_Static_assert(sizeof(loaded_unit_t) == PLAN_TABLE_ROW_BYTES, "the planner sizes the table");

/* Rows [first, end) are in the way of a unit at `at`. */
typedef struct {
    uint32_t at, first, end;
} loaded_gap_t;

/* Takes the first `size_bytes` of the policy's table. */
loaded_t *loaded_reset(fragrt_policy_t *policy, uint32_t size_bytes);

/* For a policy that moves units: takes all of the table but the marks. */
loaded_t *loaded_reset_moving(fragrt_policy_t *policy);

/* The first row that ends after `at`, or the count. */
uint32_t loaded_find(const loaded_t *table, uint32_t at);

/* Notes a hit at `at` and returns its row, or NULL if that unit was already the current one. */
loaded_unit_t *loaded_enter(loaded_t *table, uint32_t at);

/* Evicts whatever is in the way, and adds a row for a unit that is entered now. */
loaded_unit_t *loaded_add(fragrt_policy_t *policy, uint32_t at, uint32_t size_bytes);

void loaded_evict(fragrt_policy_t *policy, uint32_t row);

/* Moves a unit to free room, and returns its row there. */
loaded_unit_t *loaded_move(fragrt_policy_t *policy, uint32_t row, uint32_t to);

/* The room below `end` that would come free first if units left in the order of their last use, or
 * of their weight. Among equals, the tightest. A unit larger than `end` gets offset 0. */
loaded_gap_t loaded_choose(const loaded_t *table, uint32_t size_bytes, uint32_t end,
                           bool by_weight);

#endif
