/* The part of a plan that the runtime obeys. Freestanding. */
#ifndef FORMATS_PLAN_LAYOUT_H
#define FORMATS_PLAN_LAYOUT_H

#include <stdint.h>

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

/* A policy's row: its constant, and the name of its runtime/policy_NAME.c. formats/plan_policy.c
 * describes it. Its place in the list is its number in a plan file, so add at the end. */
#define PLAN_POLICIES(ROW) ROW(FIFO, fifo)

#define PLAN_POLICY_CONSTANT(constant, name) PLAN_POLICY_##constant,
typedef enum { PLAN_POLICIES(PLAN_POLICY_CONSTANT) PLAN_POLICY_COUNT } plan_policy_t;

enum { PLAN_PARAMETERS = 6 };

typedef struct {
    uint32_t buffer_bytes;
    uint32_t policy;
    uint32_t
        region_bytes[PLAN_REGIONS]; /* in buffer order; 0 if unused; they add up to the buffer */
    uint32_t lease_bytes; /* loads after which sub-buffer 0 gives its room back; 0 if it is fixed */
    uint32_t table_bytes; /* RAM beside the buffer for the policy's own use; a multiple of 4 */
    uint32_t parameters[PLAN_PARAMETERS]; /* formats/plan_policy.c has each policy's */
} plan_layout_t;

/* A blueprint travels with its unit, unless there is nothing for it to choose. */
static inline uint32_t plan_blueprint_bytes(const plan_layout_t *layout)
{
    return layout->region_bytes[0] != layout->buffer_bytes;
}

#endif
