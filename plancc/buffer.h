/* A simulated code buffer, under the runtime's own policy code. */
#ifndef PLANCC_BUFFER_H
#define PLANCC_BUFFER_H

#include "formats/plan.h"
#include "runtime/policy.h"

typedef struct {
    const image_t *image;
    const uint8_t *blueprints;
    fragrt_policy_t policy;
    uint8_t *resident; /* for each unit */
    uint32_t *unit_at; /* for each offset where a unit starts */
    uint64_t evictions;
} buffer_t;

/* The buffer starts empty, and must not move until it is closed. */
void buffer_open(buffer_t *buffer, const image_t *image, const plan_t *plan);
void buffer_close(buffer_t *buffer);
void buffer_empty(buffer_t *buffer);

/* Brings in a unit that is not resident. */
static inline void buffer_load(buffer_t *buffer, uint32_t unit)
{
    const uint32_t at = fragrt_policy_place(
        &buffer->policy, buffer->image->units.items[unit].code_bytes, buffer->blueprints[unit]);
    buffer->unit_at[at] = unit;
    buffer->resident[unit] = 1;
}

#endif
