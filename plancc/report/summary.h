/* What plancc and plansim print. */
#ifndef PLANCC_REPORT_SUMMARY_H
#define PLANCC_REPORT_SUMMARY_H

#include <cjson/cJSON.h>

#include "formats/plan/plan.h"
#include "plancc/sim/cost.h"

typedef struct {
    char text[24];
} quantity_t;

/* With a prefix that suits its size, as in "1.25 ms". */
quantity_t summary_quantity(double value, const char *unit);

void summary_print_layout(const plan_t *plan, uint32_t unit_count);

/* A table with one row for each result. */
void summary_print_heading(void);
void summary_print_row(const char *name, const cost_t *cost, const counts_t *counts);

/* What the figures leave out, if that matters. */
void summary_print_caveats(const cost_t *cost, const counts_t *counts);

/* A run's counts and their price, as plansim --json gives them. */
cJSON *summary_json(const plan_t *plan, const cost_t *cost, const counts_t *counts);

/* Prints the object and frees it. */
void summary_print_json(cJSON *object);

#endif
