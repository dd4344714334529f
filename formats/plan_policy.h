/* What the host knows of each policy: its name, its parameters and its table. */
#ifndef FORMATS_PLAN_POLICY_H
#define FORMATS_PLAN_POLICY_H

#include <stdbool.h>

#include "formats/plan_layout.h"

typedef struct {
    const char *name; /* NULL after the last */
    uint32_t least, usual, most;
    bool in_hundredths; /* people write 0.25 for 25 */
} plan_parameter_t;

typedef struct {
    const char *name;
    uint32_t least_table_bytes; /* 0 if it has no table */
    bool has_regions;           /* else region 0 is the whole buffer */
    plan_parameter_t parameters[PLAN_PARAMETERS];
} plan_policy_info_t;

extern const plan_policy_info_t plan_policies[PLAN_POLICY_COUNT];

/* Whether the layout's policy can work with its regions, table and parameters. */
bool plan_policy_accepts(const plan_layout_t *layout);

/* The parameters as in "nursery=45,threshold=1". The caller frees it. */
char *plan_policy_settings(const plan_layout_t *layout);

#endif
