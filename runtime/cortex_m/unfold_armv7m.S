/* fold_expand of formats/image/fold.h for ARMv7-M. It follows the procedure call standard, and trusts
 * its input.
 *
 *   r0 the tables     r3 what is left to read     r6 the last record's key
 *   r1 the control    r4 what is left to write    r8, r9, lr: parts of an exit
 *   r2 the unit       r5 a record's value plus twice the address of its end */
#include "runtime/cortex_m/unfold.h"

#define LOAD_LR 0xe000f8df /* ldr.w lr, [pc, #0] */

    .syntax unified
    .thumb
    .section .text.fold_expand, "ax", %progbits
    .balign 4

/* Copies one halfword backwards. */
.macro copy
    ldrh r7, [r3, #-2]!
    strh r7, [r4, #-2]!
.endm

/* The carry says whether to. */
.macro pad
    bcc 9f
    movs r7, #0
    strh r7, [r4, #-2]!
9:
.endm

    .globl fold_expand
    .type fold_expand, %function
fold_expand:
    push {r1, r4-r9, lr}
    ldr r4, [sp, #32]
    add r3, r2
    add r4, r2
    lsls r5, r4, #1
    adds r5, #16
    mov r8, #THUMB_EXIT_PUSH
    movw r9, #THUMB_EXIT_CALL
    add lr, r2, #THUMB_UNIT_TRAMPOLINE + 4
.Lstep:
    ldrh r1, [r3, #-2]!
    lsls r7, r1, #TEST_KIND
    bcs .Lexit
    bmi .Lrecord
    lsls r7, r1, #TEST_PADDED
    ubfx r1, r1, #2, #12
    bpl .Lrun
    ldr r7, [r0, #TABLES_EXIT_GATE]
    sub r7, #THUMB_GATE_EXIT - THUMB_GATE_JUMP
    str r7, [r4, #-4]!
    pad
    b .Lrun

.Lfar:
    ldrh r6, [r3, #-2]!
    add r7, r6, r7, lsl #16
    ldr r6, [r0, #TABLES_ENTRY_KEY]
    add r6, r6, r7, lsl #1
    b .Lkeyed
.Lrecord:
    ubfx r7, r1, #8, #7
    subs r12, r7, #NEAR - 1
    bls .Lfar
    sub r6, r6, r12, lsl #1
.Lkeyed:
    sub r5, r5, r4, lsl #1
    strd r5, r6, [r4, #-8]!
    lsls r5, r4, #1
    adds r5, #17
    lsls r7, r1, #TEST_PADDED
    pad
    lsls r7, r1, #TEST_INNER_CALL
    ubfx r1, r1, #2, #5
    bcc .Lrun
    copy
    movw r7, #(LOAD_LR >> 16) + 8
    b .Lload

.Lexit:
    ldrh r12, [r3, #-2]!
    sub r7, lr, r4
    asr r7, #1
    strh r7, [r4, #-6]
    lsr r7, r1, #8
    orr r12, r12, r7, lsl #16
    lsl r7, r12, #1
    strh r7, [r4, #-4]
    lsr r7, #16
    strh r7, [r4, #-2]
    strh r9, [r4, #-8]
    strh r8, [r4, #-THUMB_EXIT_BYTES]!
    ubfx r1, r1, #2, #6
    bpl .Lrun
    movw r7, #(LOAD_LR >> 16) + 16
.Lload:
    strh r7, [r4, #-2]
    movw r7, #LOAD_LR & 0xffff
    strh r7, [r4, #-4]!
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

    sub r5, r5, r2, lsl #1
    subs r5, #16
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
