#include "plancc/search.h"

#include "common/progress.h"
#include "partitioner/assemble.h"
#include "partitioner/cluster.h"

size_t search_sample_events(int effort)
{
    return (size_t)1 << (16 + effort);
}

image_t *search_image(const search_t *search)
{
    const program_t *program = search->hot->program;
    const uint32_t unit_bytes = MAX(search->sizes[0] / 4, UNIT_MIN_LIMIT_BYTES);
    grouping_t grouping = {0};
    if (search->kind == UNITS_GROUPED) {
        const uint32_t footprints[] = {search->sizes[0] / 4, search->sizes[0] / 2};
        epochs_t *epochs = epochs_cut(search->hot, footprints, 2, NULL, 4096);
        cluster_add_units(&grouping, search->hot, epochs, NULL, (cluster_costs_t){128, unit_bytes});
        epochs_free(epochs);
        grouping_add_cold_code(&grouping, program, MIN(unit_bytes, 256));
    } else {
        grouping = search->kind == UNITS_FRAGMENT ? grouping_by_fragment(program)
                                                  : grouping_by_function(program);
    }
    image_t *image = assemble_image(program, &grouping, search->kind, unit_bytes);
    grouping_free(&grouping);
    return image;
}

void search_plans(const search_t *search, const image_t *image, plan_file_t *file)
{
    workload_t *workload = workload_new(image, search->trace, search->cost);
    for (size_t i = 0; i < search->size_count; i++) {
        progress_show("placing units", i, search->size_count);
        const candidate_t best = search->scheme->plan(workload, search->sizes[i], search->effort);
        PUSH(file->plans, best.plan);
    }
    progress_end();
    workload_free(workload);
}
