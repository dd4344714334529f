/* Zhou, Childers and Soffa's cache plans: the two schemes, and their assignment step alone. */
#ifndef PLANCC_SCHEMES_PAPER_H
#define PLANCC_SCHEMES_PAPER_H

#include "plancc/schemes/candidate.h"

typedef struct {
    int count;                      /* of sub-buffers */
    int percents[PLAN_SUB_BUFFERS]; /* of the room beside the uncached slot; the last takes the rest
                                     */
    float ratios[PLAN_SUB_BUFFERS]; /* bytes assigned for each byte of the sub-buffer */
} configuration_t;

typedef struct {
    const workload_t *workload;
    uint32_t buffer_bytes;
    u32s_t by_frequency;
    u32s_t by_density; /* empty to assign by frequency alone */
} assigner_t;

/* Fills in a new candidate's regions and blueprints. Returns false if some unit fits nowhere. */
bool paper_assign(const assigner_t *assigner, const configuration_t *configuration, plan_t *plan);

scheme_planner_t scheme_density, scheme_frequency;

#endif
