/* plansim --html and --callgrind: a simulated run, explained in terms of the program's source. */
#ifndef PLANCC_REPORT_REPORT_H
#define PLANCC_REPORT_REPORT_H

#include "plancc/report/subject.h"

/* Lower than plancc's, because the curve makes three plans for each of about ten sizes. */
enum { REPORT_EFFORT_DEFAULT = 2 };

/* Stages the files that are wanted; the caller commits them. */
void report_stage(const report_t *report);

#endif
