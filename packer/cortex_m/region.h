/* The region that a Cortex-M's memory protection unit needs for a squeezed firmware's runtime. */
#ifndef PACKER_CORTEX_M_REGION_H
#define PACKER_CORTEX_M_REGION_H

#include "packer/squeezed/squeezed.h"

void cortex_m_print_region(const squeezed_t *squeezed);

#endif
