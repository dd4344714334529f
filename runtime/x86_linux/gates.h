/* The runtime's own gates, and the frame that all gates share. Also read by the assembler. */
#ifndef RUNTIME_X86_LINUX_GATES_H
#define RUNTIME_X86_LINUX_GATES_H

#include "formats/image/x86_gates.h"

/* A link turns `call gate; token` into `call one of these; the link's number`. */
#define GATE_CALL_LINKED X86_UNIT_GATES
#define GATE_CALL_OUT (X86_UNIT_GATES + 1) /* to code that is not paged */
#define GATE_JUMP_OUT (X86_UNIT_GATES + 2)
#define GATE_JUMP_OUT_DEEP (X86_UNIT_GATES + 3)

/* Only links in a paired image lead to these. The last two are for a linkage table, and so may
 * change r11 and the flags. */
#define GATE_LEAVE (X86_UNIT_GATES + 4)       /* push an address that is not paged; jmp gate */
#define GATE_TAIL_CALL (X86_UNIT_GATES + 5)   /* the same, by way of the caller's short pad */
#define GATE_CALL_BY_PAD (X86_UNIT_GATES + 6) /* mov $the link's offset, %r11d; call gate */

/* These are entered from outside the buffer. */
#define GATE_DOOR (X86_UNIT_GATES + 7)       /* call gate, as the first instruction at an address */
#define GATE_DOOR_STUB (X86_UNIT_GATES + 8)  /* push the address's offset in the text; jmp gate */
#define GATE_DOOR_QUICK (X86_UNIT_GATES + 9) /* the same, if the flags may change */
#define GATE_DOOR_PADDED (X86_UNIT_GATES + 10) /* as DOOR_QUICK, after a short pad */
#define GATE_DOOR_DEEP (X86_UNIT_GATES + 11)   /* as DOOR_STUB, below the red zone */
#define GATE_START (X86_UNIT_GATES + 12)       /* the packed program's entry point */
#define GATE_RESUME (X86_UNIT_GATES + 13)      /* only a frame's kind: it is decoded already */

/* `call *%r11`, just before a return address. A gate jumps to it through -8(%rsp). */
#define SHORT_PAD 0xd3ff41
#define SHORT_PAD_BYTES 3

/* Two functions lie this far after the entry point. */
#define GATE_DEBUG_HOOK_AT 32
#define GATE_TEXT_MAKE_AT 48

/* A step says how a signal must treat the instructions from it to the next step: as a gate of some
 * kind whose operands are still whole, or as one of these. */
#define STEP_REWIND (GATE_RESUME + 1)  /* go back to the call that came here */
#define STEP_ARRIVE (GATE_RESUME + 2)  /* go on at port_target */
#define STEP_OUTSIDE (GATE_RESUME + 3) /* it does not depend on the buffer */

/* What a step has borrowed: rax, rcx and rdx lie in that order below the stack pointer. */
#define BORROWED_RCX 1 /* it alone, and its place counts from the stack pointer that counts */
#define BORROWED_TWO 2
#define BORROWED_THREE 3
#define BORROWED_FLAGS 4  /* the three, and the flags, which are in ax */
#define BORROWED_NO_RAX 5 /* rcx and rdx */

/* Fields of a link_t. The next in its chain comes first. */
#define LINK_ADDRESS 8
#define LINK_TARGET 16

/* An address's bucket is at `address * LINK_HASH_FACTOR >> LINK_HASH_SHIFT`, masked, in 32 bits. */
#define LINK_HASH_FACTOR 0x61c88647
#define LINK_HASH_SHIFT 11

#define MAP_SLOTS 0x10000 /* paired.h */

/* How a door learns which thread it is on. A larger value is the place of its id in its TLS. */
#define THREAD_ID_ASK 0
#define THREAD_ID_NEEDLESS 1
#define THREAD_HINTS 128

/* A gate leaves with `ret $128`, so the address that it goes to lies this far below the stack. */
#define GATE_EXIT_BYTES (X86_RED_ZONE_BYTES + 8)

#define FRAME_KIND 8
#define FRAME_STACK 16
#define FRAME_REGISTERS 48
#define FRAME_BYTES 168 /* it ends at the stack pointer that the gate was entered with */

/* The unwind entry's place, from the first gate: among the variables, after the debugger's. What
 * its common part takes comes first. */
#define UNWIND_AT (0x1000000 + 384)
#define UNWIND_ENTRY_AT 28

/* In the entry's pattern, these stand for the addresses of the first gate and of the text. */
#define UNWIND_ORIGIN 0x5f6e696769726f5f
#define UNWIND_BASE 0x5f5f657361625f5f

/* Fields of a linux_setup_t. */
#define SETUP_BASE 0

/* The stub of an interrupted address (injections.c) starts with this no-op, by which unwinding
 * knows it, and has the address's offset in the text at INJECTION_OFFSET_AT. */
#define INJECTION_MARK 0x6761726600841f0f
#define INJECTION_OFFSET_AT 14

/* `owner` says who was using the buffer last: nobody, code in it, or the gate with this frame. */
#define OWNER_NONE 0
#define OWNER_BUFFER 1
#define OWNER_KERNEL 2 /* nobody, but a gate may still be on its way to a system call */

#endif
