/* A replay that charges each miss to a source line, and keeps pictures of the buffer. */
#ifndef PLANCC_REPORT_BLAME_H
#define PLANCC_REPORT_BLAME_H

#include "plancc/report/sites.h"
#include "plancc/report/subject.h"

/* The run is cut into moments of equally many instructions, and the buffer into equal rows. */
enum { BLAME_MOMENTS = 160, BLAME_ROWS = 96 };

#define BLAME_EMPTY UINT32_MAX

typedef struct {
    uint64_t first_loads, reloads;
    uint32_t functions[BLAME_ROWS]; /* in the middle of each row as it ends, or BLAME_EMPTY */
} moment_t;

typedef struct {
    counts_t counts;
    moment_t moments[BLAME_MOMENTS];
} blame_t;

/* Fills in the charges of `sites`. The caller frees the result. */
blame_t *blame_run(const report_t *report, sites_t *sites);

#endif
