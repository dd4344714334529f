/* What one run of plancc is asked for. */
#ifndef PLANCC_JOB_REQUEST_H
#define PLANCC_JOB_REQUEST_H

#include "plancc/search/search.h"

typedef struct {
    search_t search; /* all but the trace and the hot blocks */
    cost_t cost;
    compress_t compress;    /* as it was asked for; the search has what that means for its scheme */
    double target_slowdown; /* 0 if none is set */
    const char *plan_path;  /* NULL if only a linker script is wanted */
    const char *image_path; /* to read; NULL to make one */
    const char *binary_path;   /* NULL for where the profile says */
    const char *profiled_path; /* the build to carry profiles over from; NULL to look for it */
    const char *script_path, *map_path, *ready_function; /* of --emit-ld; each may be NULL */
    const char *cost_option;                             /* NULL if none was given */
    char **profile_paths;
    size_t profile_count;
    char **log_paths; /* the miss logs that were among them */
    size_t log_count;
    const char *served_path; /* the plan that they were logged under; may be NULL */
    const char *logged_path; /* where the images of devices' logs are; may be NULL */
    const char *tuning_path; /* NULL unless the adaptive scheme is to be tuned */
    const char *resident_names, *paged_names, *why_names, *idle_names; /* each may be NULL */
    const char *locked_names; /* pairs of a lock and its unlock; may be NULL */
    bool has_budget;
    uint32_t flash_bytes; /* 0 for as few as can be */
    uint32_t extras;      /* the optional parts of the runtime that options ask for */
} request_t;

#endif
