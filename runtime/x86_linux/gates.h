/* The runtime's own gates, and the frame that all gates share. Also read by the assembler. */
#ifndef RUNTIME_X86_LINUX_GATES_H
#define RUNTIME_X86_LINUX_GATES_H

#include "formats/x86_gates.h"

/* These are entered from outside the buffer. */
#define GATE_DOOR X86_UNIT_GATES            /* call gate, as the first instruction at an address */
#define GATE_DOOR_DEEP (X86_UNIT_GATES + 1) /* call gate; token, from below the red zone */
#define GATE_START (X86_UNIT_GATES + 2)     /* the packed program's entry point */
#define GATE_RESUME (X86_UNIT_GATES + 3)    /* only a frame's kind: it is decoded already */

/* A gate leaves with `ret $128`, so the address that it goes to lies this far below the stack. */
#define GATE_EXIT_BYTES (X86_RED_ZONE_BYTES + 8)

#define FRAME_REGISTERS 8
#define FRAME_KIND 128
#define FRAME_STACK 136
#define FRAME_BYTES 296 /* from the frame to the stack pointer at the gate */

/* `owner` says who was using the buffer last: nobody, code in it, or the gate with this frame. */
#define OWNER_NONE 0
#define OWNER_BUFFER 1

#endif
