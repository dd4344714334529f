/* What the assembly of the RV32 runtime shares. It uses only RV32E's registers, but to save others. */
#include "runtime/squeezed/setup.h"

#define LABEL(name) .globl name; name:
#define FUNCTION(name) .type name, %function; LABEL(name)

/* A gate's frame has a0 to a2, and then the name. */
#define GATE_BYTES 16
#define GATE_NAME 12

#define INTERRUPTS_ON 8

/* The packer puts the firmware's scratch register in place of x0, in the instruction at `label`. */
.macro with_scratch label, instruction:vararg
    .globl \label
    .option push
    .option norvc
\label: \instruction
    .option pop
.endm
