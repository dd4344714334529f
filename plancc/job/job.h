/* One run of plancc: its inputs, opened, and the planning of given buffer sizes. */
#ifndef PLANCC_JOB_JOB_H
#define PLANCC_JOB_JOB_H

#include "partitioner/squeeze/budget.h"
#include "plancc/job/request.h"

typedef struct {
    image_t *image; /* the job's given or served image, or its own */
    plan_file_t *file;
} outcome_t;

typedef struct field field_t;

typedef struct {
    request_t request;
    profile_t **profiles; /* those that were carried over from another build come last */
    size_t carried_count;
    profile_t *tuning;        /* for the adaptive scheme, or NULL */
    const char *program_path; /* NULL with a given image */
    program_t *program;       /* NULL with a given image, or if a linker script needs none */
    image_t *given_image;
    outcome_t served; /* that the miss logs, if any, were made under */
    char *served_image_path;
    field_t *field; /* the devices' logs, or NULL */
    trace_t *trace;
    hot_t *hot;
    /* For a flash budget, once planning has begun. */
    budget_t *budget;
    budget_runtime_t runtime;
    bool has_measured; /* the runtime, which is a guess until then */
} job_t;

outcome_t job_plan(const job_t *job, const search_t *search);
outcome_t outcome_plan(image_t *image, const search_t *search);
bool outcome_owns_image(const job_t *job, const outcome_t *outcome);
void outcome_free(const job_t *job, outcome_t *outcome);

/* The smallest buffer that an image can run from. */
uint32_t job_least_buffer(const image_t *image);

#endif
