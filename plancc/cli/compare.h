/* plansim --compare: every scheme on one image, one buffer size and one run. */
#ifndef PLANCC_CLI_COMPARE_H
#define PLANCC_CLI_COMPARE_H

#include "formats/plan/plan.h"
#include "formats/profile/profile.h"
#include "plancc/sim/cost.h"

typedef struct {
    const image_t *image;
    const plan_t *plan; /* the first row; it gives the size */
    const cost_t *cost;
    profile_t *scored, *training; /* may be the same */
    int effort;
    const char *binary_path; /* NULL if the program is not at hand */
} comparison_t;

/* Plans each scheme on the training run, replays the other, and prints the result. */
void compare_print(const comparison_t *comparison, bool as_json);

#endif
