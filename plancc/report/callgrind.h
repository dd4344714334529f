/* Misses by source line, in Callgrind's profile format. */
#ifndef PLANCC_REPORT_CALLGRIND_H
#define PLANCC_REPORT_CALLGRIND_H

#include "plancc/report/sites.h"
#include "plancc/report/subject.h"

bytes_t callgrind_encode(const report_t *report, const sites_t *sites);

#endif
