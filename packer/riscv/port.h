/* What packing a firmware needs to know of RV32. */
#ifndef PACKER_RISCV_PORT_H
#define PACKER_RISCV_PORT_H

#include "packer/squeezed/squeezed.h"

extern const squeezed_port_t riscv_port;

#endif
