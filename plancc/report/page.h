/* The report as one HTML page that needs no other file. */
#ifndef PLANCC_REPORT_PAGE_H
#define PLANCC_REPORT_PAGE_H

#include "plancc/report/blame.h"
#include "plancc/report/curve.h"
#include "plancc/report/flash_curve.h"

bytes_t page_encode(const report_t *report, const sites_t *sites, const blame_t *blame,
                    const curve_t *curve, const flash_curve_t *budgets);

#endif
