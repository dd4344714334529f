/* What the assembly of a squeezed firmware's runtime shares. */
#include "runtime/squeezed/setup.h"

#define PORT_IS_WIDE (__ARM_ARCH_ISA_THUMB == 2)
#define LABEL(name) .globl name; name:
#define FUNCTION(name) .balign 2; .type name, %function; LABEL(name)

/* Where a gate or a hook finds its destination, above r0 to r3. */
#define SLOT 16

#define FRAME_PC 24
#define FRAME_XPSR 28
#define XPSR_MID_INSTRUCTION 0x0600fc00 /* inside an IT block or a multiple transfer */

/* vmov s0, s0: any such instruction makes the processor finish stacking their registers. */
#define STACK_FLOATS .inst.w 0xeeb00a40

    .syntax unified
    .thumb
