/* What the x86-64 code in an image expects of the runtime. Also read by the assembler.
 * partitioner/x86/encode.c writes it. */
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
#define X86_GATE_CALL_PAIRED 7   /* push $token; call gate; covered record of the return address */
#define X86_GATE_RETURN_PAIRED 8 /* as RETURN, where the program returns */
#define X86_GATE_RETURN_QUICK 9  /* as RETURN_PAIRED; a QUICK gate may change the flags */
#define X86_GATE_CALL_QUICK 10   /* as CALL_INDIRECT */
#define X86_UNIT_GATES 11

#define X86_WIDE_TOKEN_BYTES 6

/* Images of this version are for roomy buffers, and pair each call with a return that the processor
 * predicts. All that follows is only in those, which have no CALL_WIDE. */
#define X86_PAIRED_VERSION 3

/* Each record that control can reach is the operand of a no-op, or is jumped over. The bytes before
 * the record are its cover. */
#define X86_COVER_BYTES(record_bytes)                                                              \
    ((record_bytes) > 5 ? 2U : (record_bytes) == 5 ? 3U : 7U - (record_bytes))

/* A paired call starts with a push that is as long as one relative to rip. Its target has this
 * before it and before any cover: `lea 8(%rsp), %rsp`, encoded as no assembler does. */
#define X86_PUSH_TOKEN 0x682e
#define X86_PUSH_BYTES 6
#define X86_DROP 0x0864648d48
#define X86_DROP_BYTES 5

/* A jump's token is followed by its distance from the end of the conditional branch that leads to
 * it, or 0. Unless the jump is deep or to paged code, the two are padded like a wide token. */
#define X86_BRANCH_DISTANCE_BYTES 2

/* A place to patch that leads this far past the first gate is given one of these instead. */
#define X86_PLACE_TARGET 0x60000000 /* the distance to a word that the unit may use */
#define X86_PLACE_KEYS 0x60000001   /* the address of the map's keys, which are addresses */
#define X86_PLACE_TARGETS                                                                          \
    0x60000002 /* that of their code. Both go by an address's low 16 bits.                         \
                */

/* An indirect jump looks in the map itself. It borrows rcx, and also rdx unless another register
 * has its target. partitioner/x86/indirect.c writes it. The saves are encoded as no assembler does,
 * and places count from that of rcx. */
#define X86_SAVE_RCX 0xf8644c8948
#define X86_SAVE_RDX 0xf064548948
#define X86_SAVE_BYTES 5 /* a restore takes as many */
#define X86_LOOKUP_KEYS_AT 13
#define X86_LOOKUP_TEST_AT 17         /* X86_OP_BRANCH_IF_DIFFERENT, if it may change the flags */
#define X86_LOOKUP_LONG_TEST_BYTES 10 /* or else this much more, and then a short jump */
#define X86_LOOKUP_PUSHED_AT 7        /* from where that branch or jump leads on a miss */
#define X86_STEP_UP 0x8024a48d48      /* lea 128(%rsp), %rsp */
#define X86_STEP_UP_BYTES 8

#define X86_RED_ZONE_BYTES 128
#define X86_BRANCH_BYTES 5
#define X86_SHORT_BRANCH_BYTES 2

/* The opcodes of the sequences, and of the doors. */
#define X86_OP_PUSH 0x68
#define X86_OP_PUSH_RELATIVE 0x35ff
#define X86_OP_JUMP_RELATIVE 0x25ff
#define X86_OP_BRANCH_IF_DIFFERENT 0x75
#define X86_OP_CALL 0xe8
#define X86_OP_JUMP 0xe9
#define X86_OP_SHORT_JUMP 0xeb
#define X86_OP_BREAKPOINT 0xcc

/* `lea -128(%rsp), %rsp`, as a little-endian number. */
#define X86_STEP_DOWN 0x8024648d48
#define X86_STEP_DOWN_BYTES 5

#define X86_DOOR_CALL 0  /* the door calls the runtime, and may overwrite the red zone */
#define X86_DOOR_STUB 1  /* the door jumps to a stub that steps over the red zone first */
#define X86_DOOR_QUICK 2 /* in a paired image: as CALL, and it may change the flags */

#endif
