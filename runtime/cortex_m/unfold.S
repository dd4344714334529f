/* fold_expand of formats/image/fold.h for ARMv7-M, in about half the instructions of its C. It
 * follows the procedure call standard, and trusts its input.
 *
 *   r0 the tables     r3 what is left to read     r6 what a record's value has beside its distance
 *   r1 the control    r4 what is left to write    r7 the last record's key
 *   r2 the unit       r5 the last record          r9, lr: parts of an exit */
#include "formats/image/thumb_gates.h"

#define TABLES_ENTRY_KEY 4
#define TABLES_EXIT_GATE 8
#define UNIT_KEY 0xe0000000 /* IMAGE_WIDE_UNIT_KEY */
#define NEAR 16             /* FOLD_NEAR */

    .syntax unified
    .thumb
    .section .text.fold_expand, "ax", %progbits
    .balign 4

/* Copies one halfword backwards. */
.macro copy
    ldrh r12, [r3, #-2]!
    strh r12, [r4, #-2]!
.endm

    .globl fold_expand
    .type fold_expand, %function
fold_expand:
    push {r1, r4-r9, lr}
    ldr r4, [sp, #32]
    add r3, r2
    add r4, r2
    mov r5, r4
    movs r6, #16
    movw r9, #THUMB_EXIT_CALL
    add lr, r2, #THUMB_UNIT_TRAMPOLINE + 4
.Lstep:
    ldrh r1, [r3, #-2]!
    lsls r12, r1, #31
    bcs .Lexit
    bmi .Lrecord
    lsrs r1, #2
    b .Lrun

.Lfar:
    ldrh r7, [r3, #-2]!
    add r12, #NEAR - 1
    orr r12, r7, r12, lsl #16
    ldr r7, [r0, #TABLES_ENTRY_KEY]
    add r7, r7, r12, lsl #1
    b .Lkeyed
.Lrecord:
    ubfx r12, r1, #8, #7
    subs r12, #NEAR - 1
    bls .Lfar
    sub r7, r7, r12, lsl #1
.Lkeyed:
    subs r5, r4
    add r5, r6, r5, lsl #1
    strd r5, r7, [r4, #-8]!
    mov r5, r4
    movs r6, #17
    tst r1, #0x8000
    beq .Lshort_run
    mov r12, #0
    strh r12, [r4, #-2]!
    b .Lshort_run

.Lexit:
    ldrh r12, [r3, #-2]!
    strh r9, [r4, #-8]
    sub r8, lr, r4
    asr r8, #1
    strh r8, [r4, #-6]
    lsr r8, r1, #8
    orr r12, r12, r8, lsl #16
    lsl r8, r12, #1
    strh r8, [r4, #-4]
    lsr r8, #16
    strh r8, [r4, #-2]
    mov r8, #THUMB_EXIT_PUSH
    strh r8, [r4, #-10]!
    bpl .Lshort_run
    movw r12, #0xe010 /* ldr.w lr, [pc, #16] */
    strh r12, [r4, #-2]
    movw r12, #0xf8df
    strh r12, [r4, #-4]!
.Lshort_run:
    ubfx r1, r1, #2, #6
/* The bits of the length choose one halfword, then two, and then count fours. */
.Lrun:
    lsrs r1, #1
    bcc 1f
    copy
1:  beq .Lnext
    lsrs r1, #1
    bcc 2f
    copy
    copy
    beq .Lnext
2:  .rept 4
    copy
    .endr
    subs r1, #1
    bne 2b
.Lnext:
    cmp r3, r2
    bne .Lstep

    subs r5, r2
    subs r6, #16
    add r5, r6, r5, lsl #1
    ldr r1, [sp]
    lsls r1, #1
    add r1, #UNIT_KEY
    strd r5, r1, [r2]
    cmp r4, lr
    bcc 1f
    ldr r1, [r0, #TABLES_EXIT_GATE]
    ldr r0, =THUMB_TRAMPOLINE_V7
    strd r0, r1, [r2, #THUMB_UNIT_TRAMPOLINE]
1:  movs r0, #1
    pop {r1, r4-r9, pc}
    .ltorg
    .size fold_expand, . - fold_expand
