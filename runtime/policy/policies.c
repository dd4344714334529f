/* Host only: passes each call on to the policy that the plan names. */
#include "runtime/policy/policy.h"

#define ROW(constant, name) {FRAGRT_POLICY(name, reset), FRAGRT_POLICY(name, place)},

static const struct {
    fragrt_reset_t *reset;
    fragrt_place_t *place;
} policies[PLAN_POLICY_COUNT] = {PLAN_POLICIES(ROW)};

void fragrt_policy_reset(fragrt_policy_t *policy)
{
    policies[policy->layout->policy].reset(policy);
}

uint32_t fragrt_policy_place(fragrt_policy_t *policy, uint32_t size_bytes, uint32_t blueprint)
{
    return policies[policy->layout->policy].place(policy, size_bytes, blueprint);
}
