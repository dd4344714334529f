/* A scheme makes a plan for given units. A new one is a row in scheme.c, with a planner or a
 * policy. */
#ifndef PLANCC_SCHEMES_SCHEME_H
#define PLANCC_SCHEMES_SCHEME_H

#include "plancc/schemes/candidate.h"

typedef struct {
    const char *name;
    scheme_planner_t *plan;
    plan_policy_t policy; /* whose parameters --set names */
    image_units_t units;  /* unless --units says otherwise */
    const char *variant;  /* settings that get a row of their own in a comparison */
} scheme_t;

extern const scheme_t schemes[];
extern const size_t scheme_count;

/* Stops with a usage error if there is none of that name. */
const scheme_t *scheme_named(const char *name);

#endif
