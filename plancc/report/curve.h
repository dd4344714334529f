/* Time against buffer size, from plans that are made for each size. */
#ifndef PLANCC_REPORT_CURVE_H
#define PLANCC_REPORT_CURVE_H

#include "partitioner/program.h"
#include "plancc/report/subject.h"

/* The first is the plan's own scheme, and the others are baselines. */
enum { CURVE_LINES = 3 };

typedef struct {
    uint32_t buffer_bytes;
    counts_t counts[CURVE_LINES];
    double bound_seconds; /* on load time, for the first line's units */
} curve_point_t;

typedef struct {
    size_t line_count; /* 1 under a flash budget, whose runtime has one policy */
    const char *schemes[CURVE_LINES];
    image_units_t kinds[CURVE_LINES];
    VECTOR(curve_point_t) points; /* by rising size */
    bool is_sampled;
} curve_t;

/* If `program` is NULL, or under a flash budget, every plan is for the report's image. */
curve_t curve_make(const report_t *report, program_t *program);

#endif
