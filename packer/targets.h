/* The way into the packer: it finds an image's target in a table. */
#ifndef PACKER_TARGETS_H
#define PACKER_TARGETS_H

#include "packer/job/pack.h"

/* Stages the packed program and prints its memory map. */
void targets_pack(const pack_job_t *job);

/* For plancc. Stops with fragpack's error if the first plan could not be packed at any addresses,
 * and warns of any other whose buffer is too large. */
void targets_try(const char *program_path, const image_t *image, const plan_file_t *plans);

/* The flash that the runtime takes in a squeezed image that plancc has just made. */
uint32_t targets_runtime_bytes(const image_t *image);

/* The same image's units as they would be stored, if it asks for compression. */
u32s_t targets_stored_bytes(binary_t *binary, const image_t *image, const plan_t *plan);

#endif
