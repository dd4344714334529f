/* Fits a cost model and a profile to firmware, before either is used. A Linux program's stay as
 * they are. */
#ifndef PLANCC_SIM_FIRMWARE_H
#define PLANCC_SIM_FIRMWARE_H

#include "partitioner/program.h"
#include "plancc/sim/cost.h"

/* These give the model the tolls of the firmware's runtime. */
void firmware_fit_to_image(cost_t *cost, const image_t *image);
void firmware_fit_to_program(cost_t *cost, const program_t *program);

/* Gives the model a store that is read as fast as any other flash. */
void firmware_use_inner_store(cost_t *cost);

/* Fills in the profile's marks. `binary_path` is of
 * the profiled file, or NULL if that is not at hand; `idle_names` is the list of --idle, or NULL.
 */
void firmware_mark_run(profile_t *profile, const char *binary_path, const char *idle_names);

#endif
