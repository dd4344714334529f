#include "plancc/job/job.h"

#include "plancc/search/compress.h"

outcome_t outcome_plan(image_t *image, const search_t *search)
{
    const outcome_t outcome = {image, NEW(plan_file_t, 1)};
    outcome.file->unit_count = (uint32_t)image->units.count;
    search_plans(search, image, outcome.file);
    return outcome;
}

outcome_t job_plan(const job_t *job, const search_t *search)
{
    return outcome_plan(job->given_image ? job->given_image : compress_search_image(search),
                        search);
}

bool outcome_owns_image(const job_t *job, const outcome_t *outcome)
{
    return outcome->image != job->given_image && outcome->image != job->served.image;
}

void outcome_free(const job_t *job, outcome_t *outcome)
{
    if (outcome->image && outcome_owns_image(job, outcome))
        image_free(outcome->image);
    plan_free(outcome->file);
    *outcome = (outcome_t){0};
}

uint32_t job_least_buffer(const image_t *image)
{
    uint32_t least_bytes = PLAN_MIN_BUFFER_BYTES;
    for (size_t i = 0; i < image->units.count; i++)
        least_bytes = MAX(least_bytes, image->units.items[i].code_bytes);
    return least_bytes;
}
