/* What the linker needs to know of Thumb code. */
#ifndef PACKER_CORTEX_M_RELOCATE_H
#define PACKER_CORTEX_M_RELOCATE_H

#include "packer/firmware/linker.h"

linker_relocate_t thumb_relocate;

/* The family of objects for a processor with these bits of formats/image/thumb_features.h. */
const char *thumb_family(uint32_t features);

#endif
