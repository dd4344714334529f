#include "partitioner/group/group.h"

#include "partitioner/group/cluster.h"

/* A buffer holds the code of the latest epoch and some of the one before, so two grains are used.
 */
static epochs_t *cut_epochs(const hot_t *hot, const group_settings_t *settings)
{
    u32s_t footprints = {0};
    for (size_t i = 0; i < settings->buffer_count; i++) {
        const uint32_t footprint =
            (uint32_t)((float)settings->buffer_bytes[i] * settings->footprint);
        PUSH(footprints, footprint);
        PUSH(footprints, footprint / 2);
    }
    epochs_t *epochs = epochs_cut(hot, footprints.items, footprints.count, settings->epoch_budget);
    free(footprints.items);
    return epochs;
}

void group_add_units(grouping_t *grouping, const program_t *program, const hot_t *hot,
                     const group_settings_t *settings, group_part_t part)
{
    const bool that_ran = part == GROUP_FUNCTIONS_THAT_RAN;
    epochs_t *epochs = that_ran ? cut_epochs(hot, settings) : NULL;
    prior_t *priors = prior_estimate(program, epochs ? hot : NULL, epochs);
    /* The sizes that clustering works with are estimates, so it keeps a little in hand. */
    const cluster_job_t job = {
        program, hot, epochs, priors, settings->request_bytes, settings->unit_bytes / 16 * 15};
    cluster_add_units(grouping, &job, that_ran);
    free(priors);
    if (epochs)
        epochs_free(epochs);
}
