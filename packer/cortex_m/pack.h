/* The target for Cortex-M firmware whose whole text is replaced. */
#ifndef PACKER_CORTEX_M_PACK_H
#define PACKER_CORTEX_M_PACK_H

#include "packer/job/pack.h"

void pack_cortex_m(const pack_job_t *job);

#endif
