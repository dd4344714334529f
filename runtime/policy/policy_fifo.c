/* First in, first out inside each region of the plan. The uncached slot holds one unit at a time.
 *
 * A plan with a lease has one ring over the whole buffer instead, and sub-buffer 0 is only the most
 * that its units may take from the ring's start, where they then stay. Every load uses up some of
 * the lease, and a unit that the plan expects to be rare much more. When it runs out, those units
 * leave and the ring has the whole buffer again. No unit is added to them while rare units make
 * more than a third of the loads. So code that a run does not use holds no room, and a run unlike
 * the profile comes close to plain FIFO. */
#include "runtime/policy/policy.h"

/* A lease leaves the other rings unused, so its two counts take no RAM of their own. */
#define LEASE_USED_BYTES(policy) ((policy)->rings[1].tail)
#define SURPRISE_BYTES(policy) ((policy)->rings[1].top)

/* Returns where the units that it leaves begin. */
static uint32_t evict_between(fragrt_policy_t *policy, uint32_t at, uint32_t end, uint32_t limit)
{
    while (at < end && at < limit)
        at += fragrt_policy_evict(policy, at);
    return at;
}

static void clear_up_to(fragrt_policy_t *policy, fragrt_ring_t *ring, uint32_t limit)
{
    ring->tail = evict_between(policy, ring->tail, ring->top, limit);
}

static void start_lap(fragrt_policy_t *policy, fragrt_ring_t *ring)
{
    clear_up_to(policy, ring, ring->end);
    ring->tail = ring->first;
    ring->top = ring->head;
    ring->first = ring->head = ring->start;
}

void FRAGRT_POLICY(fifo, reset)(fragrt_policy_t *policy)
{
    const plan_layout_t *layout = policy->layout;
    uint32_t at = 0;
    for (int i = 0; i < PLAN_REGIONS; i++) {
        fragrt_ring_t *ring = &policy->rings[i];
        ring->start = ring->first = ring->head = ring->tail = ring->top = at;
        ring->end = at = layout->lease_bytes ? layout->buffer_bytes : at + layout->region_bytes[i];
    }
    LEASE_USED_BYTES(policy) = SURPRISE_BYTES(policy) = 0; /* to a ring, still an empty lap */
}

/* Returns whether the run is enough like the profile for more units to stay. */
static bool use_lease(fragrt_policy_t *policy, uint32_t size_bytes, bool is_rare)
{
    fragrt_ring_t *ring = policy->rings;
    LEASE_USED_BYTES(policy) += size_bytes * (is_rare ? PLAN_RARE_WEIGHT : 1);
    if (LEASE_USED_BYTES(policy) > policy->layout->lease_bytes ||
        size_bytes > ring->end - ring->start) {
        evict_between(policy, 0, ring->start, ring->start);
        LEASE_USED_BYTES(policy) = ring->start = 0;
    }
    const uint32_t surprise = SURPRISE_BYTES(policy);
    if (!is_rare)
        SURPRISE_BYTES(policy) = surprise > size_bytes ? surprise - size_bytes : 0;
    else if (surprise < 2 * ring->end)
        SURPRISE_BYTES(policy) = surprise + 2 * size_bytes;
    return SURPRISE_BYTES(policy) <= ring->end;
}

static void lease_room(fragrt_policy_t *policy, fragrt_ring_t *ring, uint32_t size_bytes)
{
    ring->start += size_bytes;
    ring->first = evict_between(policy, ring->first, ring->head, ring->start);
    if (ring->head < ring->start)
        ring->first = ring->head = ring->start;
}

uint32_t FRAGRT_POLICY(fifo, place)(fragrt_policy_t *policy, uint32_t size_bytes,
                                    uint32_t blueprint)
{
    const plan_layout_t *layout = policy->layout;
    const uint32_t region = blueprint & BLUEPRINT_REGION;
    fragrt_ring_t *ring = policy->rings + (layout->lease_bytes ? 0 : region);
    uint32_t at;
    if (layout->lease_bytes && use_lease(policy, size_bytes, blueprint & BLUEPRINT_RARE) &&
        region == 0 && ring->start + size_bytes <= layout->region_bytes[0]) {
        at = ring->start;
        lease_room(policy, ring, size_bytes);
    } else {
        if (region == BLUEPRINT_UNCACHED || size_bytes > ring->end - ring->head)
            start_lap(policy, ring);
        at = ring->head;
        ring->head += size_bytes;
    }
    clear_up_to(policy, ring, region == BLUEPRINT_UNCACHED ? ring->end : ring->head);
    return at;
}
