/* FIFO with a lease for the hottest units, from which the default scheme starts. */
#ifndef PLANCC_SCHEMES_LEASE_H
#define PLANCC_SCHEMES_LEASE_H

#include "plancc/schemes/candidate.h"

scheme_planner_t scheme_lease;

#endif
