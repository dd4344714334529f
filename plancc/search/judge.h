/* Comparing groupings, without the cost of a whole image and a full search for its plan. */
#ifndef PLANCC_SEARCH_JUDGE_H
#define PLANCC_SEARCH_JUDGE_H

#include "partitioner/group/grouping.h"
#include "plancc/search/terms.h"

/* A mean logarithm of load time, so a difference of 0.01 is about one percent. */
double judge_grouping(const search_t *search, const grouping_t *grouping, uint32_t unit_bytes);

#endif
