/* What the port's assembly, its C and the packer agree on. */
#ifndef RUNTIME_CORTEX_M_GATES_H
#define RUNTIME_CORTEX_M_GATES_H

#include "formats/image/thumb_gates.h"

#define PORT_V7 (__ARM_ARCH_ISA_THUMB == 2)

/* Destinations that are not addresses lie where no Cortex-M can run code. */
#define CORTEX_M_FOREIGN_BIAS 0xa0000000 /* plus a return address in code that was left alone */
#define CORTEX_M_NAME 0xe8000000         /* plus a token */
#define CORTEX_M_NAMES 0x08000000

/* How far ARMv6-M's one plain branch goes, either way. */
#define SHORT_REACH_BITS 11
#define SHORT_REACH_BYTES (1 << SHORT_REACH_BITS)

/* Offsets in the runtime's variables, which start with a return address for each foreign call. */
#define FOREIGN_CALLS 8
#define PORT_VECTORS (4 * FOREIGN_CALLS)
#define PORT_RT (PORT_VECTORS + 4)

#define SETUP_ERROR 60 /* an offset in cortex_m_setup_t */
#define ERROR_TOO_DEEP 5

#endif
