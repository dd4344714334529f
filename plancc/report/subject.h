/* What a report is about, and the files that it goes to. */
#ifndef PLANCC_REPORT_SUBJECT_H
#define PLANCC_REPORT_SUBJECT_H

#include "formats/plan/plan.h"
#include "formats/profile/profile.h"
#include "plancc/sim/cost.h"

typedef struct {
    const char *html_path, *callgrind_path; /* NULL if not wanted */
    const char *binary_path;                /* NULL for where the profile says */
} report_files_t;

typedef struct {
    report_files_t files;
    const char *plan_path, *image_path;
    const char *cost_option; /* may be NULL */
    const plan_file_t *file;
    const plan_t *plan;
    const image_t *image;
    const cost_t *cost;
    profile_t *scored, *training; /* may be the same */
    int effort;
} report_t;

#endif
