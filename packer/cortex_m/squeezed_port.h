/* What packing a squeezed firmware needs to know of a Cortex-M. */
#ifndef PACKER_CORTEX_M_SQUEEZED_PORT_H
#define PACKER_CORTEX_M_SQUEEZED_PORT_H

#include "packer/squeezed/squeezed.h"

extern const squeezed_port_t cortex_m_squeezed_port;

#endif
