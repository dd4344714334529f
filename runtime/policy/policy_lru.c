/* Least recently used, as an overlay manager does it: units stay where they were put, so the buffer
 * fragments. A unit takes the tightest hole that fits. If there is none, it takes the room that
 * would come free first if units left in the order of their last use, and only the units in that
 * room leave. */
#include "runtime/policy/loaded.h"

static void hit(fragrt_policy_t *policy, uint32_t at)
{
    loaded_enter(policy->table, at);
}

void FRAGRT_POLICY(lru, reset)(fragrt_policy_t *policy)
{
    loaded_reset(policy, policy->layout->table_bytes);
    policy->hit = hit;
}

uint32_t FRAGRT_POLICY(lru, place)(fragrt_policy_t *policy, uint32_t size_bytes, uint32_t blueprint)
{
    (void)blueprint;
    const loaded_gap_t gap =
        loaded_choose(policy->table, size_bytes, policy->layout->buffer_bytes, false);
    return loaded_add(policy, gap.at, size_bytes)->at;
}
