/* What the assembly of a squeezed firmware's runtime shares. */
#include "runtime/squeezed/setup.h"

#define PORT_IS_WIDE (__ARM_ARCH_ISA_THUMB == 2)
#define LABEL(name) .globl name; name:
#define FUNCTION(name) .balign 2; .type name, %function; LABEL(name)

/* Where a gate or a hook finds its destination, above r0 to r3. */
#define SLOT 16
#define PUSHED_BYTES 20

#define FIRST_INTERRUPT 14

#define FRAME_PC 24
#define FRAME_XPSR 28
#define XPSR_MID_INSTRUCTION 0x0600fc00 /* inside an IT block or a multiple transfer */

#define FRAME_BYTES 32
#define FLOATS_BYTES 72 /* more, in an extended frame */
#define XPSR_ALIGNED_BIT 9

/* Of EXC_RETURN. */
#define TO_PROCESS_STACK 4
#define TO_THREAD 8
#define FRAME_IS_BASIC 16

#define ICSR 0xe000ed04
#define ICSR_PENDING 0x1ff000
#define CFSR 0xe000ed28 /* HFSR is next */
#define CPACR 0xe000ed88
#define CPACR_ENABLED_BIT 20
#define FPCCR 0xe000ef34
#define FPCCR_STACKS_ALL_BIT 26 /* a secure frame then ends in s16 to s31 */
#define MORE_FLOATS_BYTES 64

    .syntax unified
    .thumb
