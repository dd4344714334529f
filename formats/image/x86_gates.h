/* What the x86-64 code in an image expects of the runtime. Also read by the assembler.
 * docs/x86-64.md shows the sequences. */
#ifndef FORMATS_IMAGE_X86_GATES_H
#define FORMATS_IMAGE_X86_GATES_H

/* Gate N starts N * X86_GATE_BYTES after the image's gate address. */
#define X86_GATE_BYTES 256

/* A gate whose name ends in DEEP is entered with the stack pointer moved below the red zone. */
#define X86_GATE_JUMP 0 /* call gate; token */
#define X86_GATE_JUMP_DEEP 1
#define X86_GATE_RETURN 2 /* jmp gate, with the address on the stack */
#define X86_GATE_RETURN_DEEP 3
#define X86_GATE_CALL 4          /* call gate; token; record of the return address */
#define X86_GATE_CALL_INDIRECT 5 /* push target; call gate; record of the return address */
#define X86_GATE_CALL_WIDE 6     /* as CALL, with the token padded to make room for a faster link */
#define X86_UNIT_GATES 7

#define X86_WIDE_TOKEN_BYTES 6

#define X86_RED_ZONE_BYTES 128
#define X86_BRANCH_BYTES 5
#define X86_SHORT_BRANCH_BYTES 2

/* The opcodes of the sequences, and of the doors. */
#define X86_OP_PUSH 0x68
#define X86_OP_CALL 0xe8
#define X86_OP_JUMP 0xe9
#define X86_OP_SHORT_JUMP 0xeb
#define X86_OP_BREAKPOINT 0xcc

/* `lea -128(%rsp), %rsp`, as a little-endian number. */
#define X86_STEP_DOWN 0x8024648d48
#define X86_STEP_DOWN_BYTES 5

#define X86_DOOR_CALL 0 /* the door calls the runtime, and may overwrite the red zone */
#define X86_DOOR_STUB 1 /* the door jumps to a stub that steps over the red zone first */

#endif
