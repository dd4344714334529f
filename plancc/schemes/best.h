/* The default scheme: a lease, or another policy where that is clearly better. */
#ifndef PLANCC_SCHEMES_BEST_H
#define PLANCC_SCHEMES_BEST_H

#include "plancc/schemes/candidate.h"

scheme_planner_t scheme_best;

#endif
