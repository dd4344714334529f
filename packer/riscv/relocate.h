/* The relocations that the runtime's own objects for RV32 have. */
#ifndef PACKER_RISCV_RELOCATE_H
#define PACKER_RISCV_RELOCATE_H

#include "packer/firmware/linker.h"

linker_relocate_t riscv_relocate;

#endif
