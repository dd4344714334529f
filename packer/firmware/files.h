/* The output files of firmware. */
#ifndef PACKER_FIRMWARE_FILES_H
#define PACKER_FIRMWARE_FILES_H

#include "packer/firmware/device.h"
#include "packer/job/pack.h"

/* Stages all that the job asks for. */
void files_stage(const device_t *device, const pack_job_t *job);

/* All of that but the ELF file. */
void files_stage_images(const device_t *device, const pack_job_t *job);

#endif
