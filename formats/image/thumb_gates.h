/* What the Thumb code in an image expects of the runtime. Also read by the assembler.
 * partitioner/thumb/encode.c writes it. */
#ifndef FORMATS_IMAGE_THUMB_GATES_H
#define FORMATS_IMAGE_THUMB_GATES_H

/* Offsets from the image's gate address. On ARMv6-M a unit needs a register to reach a gate, so it
 * does the gate's first push itself: of r0 for an exit, and of r0 to r3 for a jump. */
#define THUMB_GATE_JUMP 0   /* the destination is on top of the stack */
#define THUMB_GATE_PUSHED 2 /* and r0 to r3 are pushed below it */
#define THUMB_GATE_LOOKUP 4 /* and it is in r2; its word on the stack may hold anything */
#define THUMB_GATE_EXIT 44  /* lr points at a token, and the program's lr is on top of the stack */

/* A unit starts with its record and the heads of its two lists of links. A trampoline to the exit
 * gate follows, if it has exits. */
#define THUMB_UNIT_LISTS 8
#define THUMB_UNIT_TRAMPOLINE 12

/* An exit is `push {lr}; bl trampoline; token`. In a unit no larger than this, its first four bytes
 * are always the same. */
#define THUMB_MAX_UNIT_BYTES 4096
#define THUMB_EXIT_PUSH 0xb500
#define THUMB_EXIT_CALL 0xf7ff
#define THUMB_EXIT_TOKEN 6

/* ARMv6-M's one plain branch goes this far, either way. In an image for a larger buffer, a spare
 * halfword follows each token for a far link. Images of versions 1 and 2 lack it. */
#define THUMB_SHORT_REACH_BYTES 2048
#define THUMB_EXIT_BYTES 10
#define THUMB_LONG_EXIT_BYTES 12

#define THUMB_NOP 0xbf00

/* Instructions of the trampolines, which nothing else in a unit looks like. */
#define THUMB_TRAMPOLINE_V7 0xf000f85f /* ldr.w pc, [pc, #-0] */
#define THUMB_TRAMPOLINE_V6 0x47004800 /* ldr r0, [pc, #0]; bx r0 */

/* A thunk adds one of these to a return address in code that was left alone: the first below
 * 0x40000000, and the second, which makes it even, above. No Cortex-M runs code where they lead. */
#define THUMB_FOREIGN_BIAS 0xa0000000
#define THUMB_HIGH_FOREIGN_BIAS 0x3fffffff

/* How code outside the text holds its target: in a word, in a movw and the movt after it, in a bl
 * or a 32-bit b, or in a movs and three pairs of lsls and adds. */
#define THUMB_VENEER_WORD 0
#define THUMB_VENEER_MOVES 1
#define THUMB_VENEER_BRANCH 2
#define THUMB_VENEER_BYTES 3
#define THUMB_VENEER_KIND_BITS 8 /* above these, how far the movt is from the movw */

#endif
