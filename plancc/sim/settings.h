/* What --set asks of a policy. */
#ifndef PLANCC_SIM_SETTINGS_H
#define PLANCC_SIM_SETTINGS_H

#include "formats/plan/plan_policy.h"

/* Which policies the default scheme may choose from. */
typedef enum {
    POLICIES_AUTO,
    POLICIES_FIFO,
    POLICIES_ANY,
    POLICIES_ONE_RING /* as a flash budget has */
} policies_t;

typedef struct {
    policies_t policies;
    double least_ring_share; /* of the buffer, that the default scheme leaves beside a lease */
    plan_policy_t policy;
    uint32_t values[PLAN_PARAMETERS];
    bool is_fixed[PLAN_PARAMETERS]; /* tuning leaves it alone */
} settings_t;

/* The policy's usual values, changed by `list`, which is NULL or like "nursery=30,tune=no". Stops
 * with a usage error that names `scheme` if the policy has no such parameter or value. */
settings_t settings_parse(plan_policy_t policy, const char *scheme, const char *list);

/* Whether tuning may change this parameter. */
bool settings_are_open(const settings_t *settings, int parameter);

#endif
