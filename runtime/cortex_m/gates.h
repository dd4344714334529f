/* What the port's assembly, its C and the packer agree on. */
#ifndef RUNTIME_CORTEX_M_GATES_H
#define RUNTIME_CORTEX_M_GATES_H

#include "formats/image/thumb_gates.h"
#include "runtime/firmware/names.h"

#define PORT_V7 (__ARM_ARCH_ISA_THUMB == 2)

/* Offsets in the runtime's variables, which start with a return address for each foreign call. */
#define FOREIGN_CALLS 8
#define PORT_VECTORS (4 * FOREIGN_CALLS)
#define PORT_RT (PORT_VECTORS + 4)

#define SETUP_ERROR 60 /* an offset in firmware_setup_t */
#define ERROR_TOO_DEEP 5

#endif
