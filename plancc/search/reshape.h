/* Improves a grouping by simulation, a unit or two at a time. */
#ifndef PLANCC_SEARCH_RESHAPE_H
#define PLANCC_SEARCH_RESHAPE_H

#include "plancc/search/judge.h"

void reshape(const search_t *search, grouping_t *grouping, uint32_t unit_bytes);

#endif
