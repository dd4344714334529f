/* The target for Linux programs on x86-64. */
#ifndef PACKER_X86_LINUX_PACK_H
#define PACKER_X86_LINUX_PACK_H

#include "packer/job/pack.h"

void pack_linux(const pack_job_t *job);

#endif
