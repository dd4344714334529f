/* Where in the buffer a unit goes, and what leaves to make room. This very code decides both in the
 * runtime and in the simulator, which is why they agree. */
#ifndef RUNTIME_POLICY_H
#define RUNTIME_POLICY_H

#include <stdbool.h>

#include "formats/plan_layout.h"

/* Forgets the unit at `at` in the buffer, and returns its size. */
typedef uint32_t fragrt_evict_t(void *context, uint32_t at);

/* Units lie in [first, head) and, from the lap before, in [tail, top). A lap begins at `start`. */
typedef struct {
    uint32_t start, end, first, head, tail, top;
} fragrt_ring_t;

typedef struct {
    const plan_layout_t *layout;
    fragrt_evict_t *evict;
    void *context;
    fragrt_ring_t rings[PLAN_REGIONS];
    uint32_t lease_used_bytes, surprise_bytes;
} fragrt_policy_t;

/* Starts with an empty buffer. The first three fields must be set. */
void fragrt_policy_reset(fragrt_policy_t *policy);

/* Returns the offset in the buffer for a unit that is not in it. */
uint32_t fragrt_policy_place(fragrt_policy_t *policy, uint32_t size_bytes, uint32_t blueprint);

#endif
