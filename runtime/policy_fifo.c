/* First in, first out inside each region of the plan. The uncached slot holds one unit at a time.
 *
 * The guard protects against a run unlike the profile. Loads of units that the plan expects to be
 * rare add to a score, and other loads take from it. When it reaches the plan's limit the whole
 * buffer becomes one ring, until the score is back at zero. */
#include "runtime/policy.h"

enum { FORGIVENESS_SHIFT = 2 };

static void evict_up_to(fragrt_policy_t *policy, fragrt_ring_t *ring, uint32_t limit)
{
    while (ring->tail < ring->top && ring->tail < limit)
        ring->tail += policy->evict(policy->context, ring->tail);
}

static void start_lap(fragrt_policy_t *policy, fragrt_ring_t *ring)
{
    evict_up_to(policy, ring, ring->end);
    ring->top = ring->head;
    ring->head = ring->tail = ring->start;
}

static void empty(fragrt_policy_t *policy, fragrt_ring_t *ring)
{
    start_lap(policy, ring);
    evict_up_to(policy, ring, ring->end);
}

static void lay_out(fragrt_policy_t *policy)
{
    uint32_t at = 0;
    for (int i = 0; i < PLAN_REGIONS; i++) {
        fragrt_ring_t *ring = &policy->rings[i];
        ring->start = ring->head = ring->tail = ring->top = at;
        at =
            policy->suspended ? policy->layout->buffer_bytes : at + policy->layout->region_bytes[i];
        ring->end = at;
    }
}

void fragrt_policy_reset(fragrt_policy_t *policy)
{
    policy->surprise_bytes = 0;
    policy->suspended = false;
    lay_out(policy);
}

static void guard(fragrt_policy_t *policy, uint32_t size_bytes, uint32_t blueprint)
{
    const uint32_t limit = policy->layout->guard_bytes;
    const uint32_t forgiven = size_bytes >> FORGIVENESS_SHIFT;
    uint32_t score = policy->surprise_bytes;
    if (blueprint & BLUEPRINT_RARE)
        score = limit - score > size_bytes ? score + size_bytes : limit;
    else
        score = score > forgiven ? score - forgiven : 0;
    policy->surprise_bytes = score;
    if (score != (policy->suspended ? 0 : limit))
        return;
    for (int i = 0; i < PLAN_REGIONS; i++)
        empty(policy, &policy->rings[i]);
    policy->suspended = !policy->suspended;
    lay_out(policy);
}

uint32_t fragrt_policy_place(fragrt_policy_t *policy, uint32_t size_bytes, uint32_t blueprint)
{
    if (policy->layout->guard_bytes)
        guard(policy, size_bytes, blueprint);
    const uint32_t region = policy->suspended ? 0 : blueprint & BLUEPRINT_REGION;
    fragrt_ring_t *ring = &policy->rings[region];
    if (region == BLUEPRINT_UNCACHED)
        empty(policy, ring);
    else if (size_bytes > ring->end - ring->head)
        start_lap(policy, ring);
    const uint32_t at = ring->head;
    ring->head += size_bytes;
    evict_up_to(policy, ring, ring->head);
    return at;
}
