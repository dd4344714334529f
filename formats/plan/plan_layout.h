/* The part of a plan that the runtime obeys. Freestanding. */
#ifndef FORMATS_PLAN_PLAN_LAYOUT_H
#define FORMATS_PLAN_PLAN_LAYOUT_H

#include <stdint.h>

#include "formats/plan/plan_policy_list.h"

enum { PLAN_SUB_BUFFERS = 3, PLAN_REGIONS = PLAN_SUB_BUFFERS + 1 };

/* A blueprint's low bits give the region: a sub-buffer, hottest first, or the uncached slot. */
enum {
    BLUEPRINT_REGION = 3,
    BLUEPRINT_UNCACHED = PLAN_SUB_BUFFERS,
    BLUEPRINT_RARE = 4, /* the plan expects to load it seldom */
    BLUEPRINT_ALL_BITS = 7
};

/* A rare unit uses up a lease this many times as fast. */
enum { PLAN_RARE_WEIGHT = 16, PLAN_MAX_LEASE_BYTES = 1 << 30 };

#define PLAN_POLICY_CONSTANT(constant, name) PLAN_POLICY_##constant,
typedef enum { PLAN_POLICIES(PLAN_POLICY_CONSTANT) PLAN_POLICY_COUNT } plan_policy_t;

/* Where each policy's parameters are. */
enum { PLAN_PARAMETERS = 6 };
enum { GENERATIONAL_NURSERY, GENERATIONAL_PROBATION, GENERATIONAL_THRESHOLD };
enum { FLUSH_PREEMPT, FLUSH_WINDOW, FLUSH_RISE };
enum { BLOCK_FIFO_BLOCKS };
enum {
    COLLECT_INCREMENT,
    COLLECT_CORRELATION,
    COLLECT_AGEING,
    COLLECT_SIZE_FACTOR,
    COLLECT_UPPER,
    COLLECT_LOWER
};
enum { BYPASS_STRATEGY, BYPASS_THRESHOLD, BYPASS_INSTALL, BYPASS_REDUCTION, BYPASS_SLOT };
enum { PIN_SHARE, PIN_THRESHOLD, PIN_FIFO, PIN_PATIENCE, PIN_WINDOW };

/* The parts of a table of the units in the buffer (runtime/policy/loaded.h). */
enum { PLAN_TABLE_HEAD_BYTES = 48, PLAN_TABLE_ROW_BYTES = 20 };

/* The pin policy has such a head too, and then only its pins. */
enum { PLAN_PIN_BYTES = 12, PLAN_BUFFER_BYTES_A_PIN = 256, PLAN_MOST_PINS = 64 };

typedef struct {
    uint32_t buffer_bytes;
    uint32_t policy;
    uint32_t
        region_bytes[PLAN_REGIONS]; /* in buffer order; 0 if unused; they add up to the buffer */
    uint32_t lease_bytes; /* loads after which sub-buffer 0 gives its room back; 0 if it is fixed */
    uint32_t table_bytes; /* RAM beside the buffer for the policy's own use; a multiple of 4 */
    uint32_t parameters[PLAN_PARAMETERS]; /* formats/plan/plan_policy.c has each policy's */
} plan_layout_t;

/* A blueprint travels with its unit, unless there is nothing for it to choose. */
static inline uint32_t plan_blueprint_bytes(const plan_layout_t *layout)
{
    return layout->region_bytes[0] != layout->buffer_bytes;
}

/* A policy that moves units ends its table with a bit for each byte of the buffer. */
static inline uint32_t plan_marks_bytes(const plan_layout_t *layout)
{
    return (layout->buffer_bytes + 31) / 32 * 4;
}

#endif
