/* A simulated code buffer, under the runtime's own policy code. */
#ifndef PLANCC_SIM_BUFFER_H
#define PLANCC_SIM_BUFFER_H

#include "formats/plan/plan.h"
#include "plancc/sim/cost.h"
#include "plancc/sim/links.h"
#include "runtime/policy/policy.h"

typedef struct {
    const image_t *image;
    const uint8_t *blueprints;
    fragrt_policy_t policy;
    uint8_t *loaded;   /* for each unit */
    uint32_t *unit_at; /* for each offset where a unit starts */
    counts_t counts;   /* all but those that follow from which units missed */

    /* Only buffer_enter keeps these. */
    uint32_t *place_of; /* for each loaded unit */
    uint32_t current;
    links_t *links; /* NULL if they are not counted */
    u32s_t evicted; /* by this load, if links are counted */
} buffer_t;

/* The buffer starts empty, and must not move until it is closed. */
void buffer_open(buffer_t *buffer, const image_t *image, const plan_t *plan, bool count_links);
void buffer_close(buffer_t *buffer);
void buffer_empty(buffer_t *buffer);

/* Goes from the current unit to another. Returns whether that is a miss. */
bool buffer_enter(buffer_t *buffer, uint32_t unit);

/* If so, a hit changes nothing, and buffer_load for each miss does what buffer_enter would. */
static inline bool buffer_is_plain(const buffer_t *buffer)
{
    return !buffer->place_of;
}

/* If not, buffer_enter may be left out for a unit that is loaded. */
static inline bool buffer_sees_hits(const buffer_t *buffer)
{
    return buffer->policy.hit || buffer->links;
}

/* Brings in a unit that is not loaded, and returns its place. */
static inline uint32_t buffer_load(buffer_t *buffer, uint32_t unit)
{
    buffer->policy.unit = unit;
    const uint32_t at = fragrt_policy_place(
        &buffer->policy, buffer->image->units.items[unit].code_bytes, buffer->blueprints[unit]);
    buffer->unit_at[at] = unit;
    buffer->loaded[unit] = 1;
    return at;
}

#endif
