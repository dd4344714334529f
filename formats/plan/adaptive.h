/* The planning paper's adaptive scheme, for one client. The server and plansim both run this. */
#ifndef FORMATS_PLAN_ADAPTIVE_H
#define FORMATS_PLAN_ADAPTIVE_H

#include "formats/plan/plan.h"

typedef struct {
    plan_adaptive_t rule;
    uint32_t filled, registered_count;
    uint32_t *window;
    uint32_t *registered; /* rising */
} adaptive_t;

/* The texts of --window and --threshold, either of which may be NULL. All 0 if both are. */
plan_adaptive_t adaptive_options(const char *window, const char *threshold);

/* The options where they are given, else what plancc tuned for this plan, else the paper's. */
plan_adaptive_t adaptive_rule(plan_adaptive_t options, const plan_file_t *file, const plan_t *plan);

void adaptive_open(adaptive_t *adaptive, plan_adaptive_t rule);
void adaptive_close(adaptive_t *adaptive);

/* The blueprint to send if the next miss is on `unit`. It changes nothing, so a request may be
 * answered twice, or turn out not to have been a miss. */
uint8_t adaptive_blueprint(const adaptive_t *adaptive, const image_t *image, const plan_t *plan,
                           uint32_t unit);

/* That miss has happened. */
void adaptive_count(adaptive_t *adaptive, uint32_t unit);

#endif
