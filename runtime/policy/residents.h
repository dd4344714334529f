/* A table of the units in the buffer, for the policies that choose among them. It lies at the start
 * of the policy's table, and its rows are in the order of the buffer. */
#ifndef RUNTIME_POLICY_RESIDENTS_H
#define RUNTIME_POLICY_RESIDENTS_H

#include "runtime/policy/policy.h"

typedef struct {
    uint32_t at, size_bytes;
    uint32_t used;         /* the clock when it was last entered */
    uint32_t weight, note; /* the policy's own */
} resident_t;

typedef struct {
    uint32_t count, capacity;
    uint32_t clock;                     /* counts changes of unit */
    uint32_t current_at, current_bytes; /* the unit that was last entered */
    uint32_t own[7];                    /* the policy's own; zero at first */
    resident_t rows[];
} residents_t;

_Static_assert(sizeof(residents_t) == PLAN_TABLE_HEAD_BYTES, "the planner sizes the table");
_Static_assert(sizeof(resident_t) == PLAN_TABLE_ROW_BYTES, "the planner sizes the table");

/* Rows [first, end) are in the way of a unit at `at`. */
typedef struct {
    uint32_t at, first, end;
} residents_gap_t;

/* Takes the first `size_bytes` of the policy's table. */
residents_t *residents_reset(fragrt_policy_t *policy, uint32_t size_bytes);

/* For a policy that moves units: takes all of the table but the marks. */
residents_t *residents_reset_moving(fragrt_policy_t *policy);

/* The first row that ends after `at`, or the count. */
uint32_t residents_find(const residents_t *table, uint32_t at);

/* Notes a hit at `at` and returns its row, or NULL if that unit was already the current one. */
resident_t *residents_enter(residents_t *table, uint32_t at);

/* Evicts whatever is in the way, and adds a row for a unit that is entered now. */
resident_t *residents_add(fragrt_policy_t *policy, uint32_t at, uint32_t size_bytes);

void residents_evict(fragrt_policy_t *policy, uint32_t row);

/* Moves a unit to free room, and returns its row there. */
resident_t *residents_move(fragrt_policy_t *policy, uint32_t row, uint32_t to);

/* The room below `end` that would come free first if units left in the order of their last use, or
 * of their weight. Among equals, the tightest. A unit larger than `end` gets offset 0. */
residents_gap_t residents_choose(const residents_t *table, uint32_t size_bytes, uint32_t end,
                                 bool by_weight);

#endif
