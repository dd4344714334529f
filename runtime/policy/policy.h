/* Where in the buffer a unit goes, and what leaves to make room. This very code decides both in the
 * runtime and in the simulator, which is why they agree.
 *
 * A policy is a file runtime/policy/policy_NAME.c that defines FRAGRT_POLICY(NAME, reset) and
 * FRAGRT_POLICY(NAME, place), and a row in formats/plan/plan_layout.h. A runtime is linked with one
 * policy; the host has them all, behind runtime/policy/policies.c. All of the buffer is the
 * policy's: nothing else touches bytes that it has not given to a unit. */
#ifndef RUNTIME_POLICY_POLICY_H
#define RUNTIME_POLICY_POLICY_H

#include <stdbool.h>

#include "formats/plan/plan_layout.h"

/* The default runtime is built without the hooks, which only the other policies use. */
#ifndef FRAGRT_HOOKS
#define FRAGRT_HOOKS __STDC_HOSTED__
#endif

/* In a bare runtime nothing watches evictions, so the policy calls the core directly. */
#ifndef FRAGRT_BARE
#define FRAGRT_BARE 0
#endif

#define FRAGRT_NOWHERE UINT32_MAX

typedef struct fragrt_policy fragrt_policy_t;

/* Forgets the unit at `at` in the buffer, and returns the size of its code. */
typedef uint32_t fragrt_evict_t(void *context, uint32_t at);

/* Units lie in [first, head) and, from the lap before, in [tail, top). A lap begins at `start`. */
typedef struct {
    uint32_t start, end, first, head, tail, top;
} fragrt_ring_t;

struct fragrt_policy {
    const plan_layout_t *layout;
    fragrt_ring_t rings[PLAN_REGIONS];
#if !FRAGRT_BARE
    fragrt_evict_t *evict;
    void *context;
#endif
#if FRAGRT_HOOKS
    /* Given to the policy. */
    void *table;   /* layout->table_bytes, aligned to 4 and not cleared */
    uint32_t unit; /* the number of the one that is being placed */
    /* Only from within `place`, to free room, or downwards over the unit itself. A policy that
     * moves units must see hits, so that nothing is linked. */
    void (*move)(void *context, uint32_t from, uint32_t to, uint32_t size_bytes);

    /* Zero unless the policy's reset sets them. */
    uint8_t *marks; /* for a policy that moves units: plan_marks_bytes that it leaves to the core */
    /* Code at `at`, anywhere in a loaded unit, is about to run. Entering the unit that was last
     * entered or placed must change nothing, as the simulator does not see that. */
    void (*hit)(fragrt_policy_t *policy, uint32_t at);
    /* Asked before the store is. If it has a copy of the unit, it sets the three fields below and
     * returns a place for the code; that is no miss. Else it returns FRAGRT_NOWHERE. */
    uint32_t (*recall)(fragrt_policy_t *policy, uint32_t unit);

    /* For a policy with `recall`, which keeps compressed units in the buffer. `place` is given the
     * unit's stored bytes, and sets `copy` to where they are to be kept, or to NULL. */
    uint8_t *copy;
    uint32_t stored_bytes, code_bytes;
    uint8_t *buffer; /* given before each `recall` */
#endif
#if __STDC_HOSTED__
    /* May be given, and is then zeroed with each reset: a word for each unit, in which such a
     * policy notes where its copy is. That only saves a search, and no runtime has the room. */
    uint32_t *copy_of;
#endif
};

/* Starts with an empty buffer. */
typedef void fragrt_reset_t(fragrt_policy_t *policy);

/* Returns the offset in the buffer for a unit that is not in it. */
typedef uint32_t fragrt_place_t(fragrt_policy_t *policy, uint32_t size_bytes, uint32_t blueprint);

fragrt_reset_t fragrt_policy_reset;
fragrt_place_t fragrt_policy_place;

#if __STDC_HOSTED__
#define FRAGRT_POLICY(name, function) fragrt_##name##_##function
#define FRAGRT_POLICY_DECLARE(constant, name)                                                      \
    fragrt_reset_t FRAGRT_POLICY(name, reset);                                                     \
    fragrt_place_t FRAGRT_POLICY(name, place);
PLAN_POLICIES(FRAGRT_POLICY_DECLARE)
#else
#define FRAGRT_POLICY(name, function) fragrt_policy_##function
#endif

#if !FRAGRT_BARE
static inline uint32_t fragrt_policy_evict(fragrt_policy_t *policy, uint32_t at)
{
    return policy->evict(policy->context, at);
}
#else
uint32_t fragrt_policy_evict(fragrt_policy_t *policy, uint32_t at);
#endif

/* If so, every change of unit must go through fragrt_enter: no links, and no cached targets. Valid
 * after the reset. */
static inline bool fragrt_policy_sees_hits(const fragrt_policy_t *policy)
{
#if FRAGRT_HOOKS
    return policy->hit != 0;
#else
    (void)policy;
    return false;
#endif
}

#endif
