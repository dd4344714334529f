/* What the host knows of each policy: its name, its parameters and its table. */
#ifndef FORMATS_PLAN_PLAN_POLICY_H
#define FORMATS_PLAN_PLAN_POLICY_H

#include <stdbool.h>

#include "formats/plan/plan_layout.h"

enum { PLAN_MOST_TRIES = 8 };

typedef struct {
    const char *name; /* NULL after the last */
    uint32_t least, usual, most;
    bool in_hundredths;              /* people write 0.25 for 25 */
    uint32_t tries[PLAN_MOST_TRIES]; /* what tuning tries, as far as they rise */
} plan_parameter_t;

typedef struct {
    const char *name;
    bool has_regions; /* else region 0 is the whole buffer */
    bool has_rows;    /* its table has one for each unit in the buffer */
    bool has_history; /* and as much again for units that are not */
    bool moves_units; /* and marks for their relocations */
    plan_parameter_t parameters[PLAN_PARAMETERS];
} plan_policy_info_t;

extern const plan_policy_info_t plan_policies[PLAN_POLICY_COUNT];

/* The table that the layout's policy needs for so many units in the buffer at once. */
uint32_t plan_policy_table_bytes(const plan_layout_t *layout, uint32_t rows);

/* Whether the layout's policy can work with its regions, table and parameters. */
bool plan_policy_accepts(const plan_layout_t *layout);

/* The parameters as in "nursery=45,threshold=1". The caller frees it. */
char *plan_policy_settings(const plan_layout_t *layout);

#endif
