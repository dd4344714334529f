/* fold_expand of formats/image/fold.h for ARMv6-M. It follows the procedure call standard, and trusts
 * its input. An exit's spare halfword is left as it is.
 *
 *   r0 what is left to read     r4 the length of the run     r7 the unit
 *   r1 what is left to write    r5 a record's value plus twice its address
 *   r2 the control              r6 the last record's key     r12 the tables */
#include "runtime/cortex_m/unfold.h"

#define CHUNK_BITS 4 /* so many halfwords are copied without a loop */
#define CHUNK_BYTES (2 << CHUNK_BITS)
#define TRAMPOLINE_CODE (THUMB_UNIT_TRAMPOLINE + 2)

    .syntax unified
    .thumb
    .section .text.fold_expand, "ax", %progbits
    .balign 4

.macro take reg
    subs r0, #2
    ldrh \reg, [r0]
.endm

.macro put reg
    subs r1, #2
    strh \reg, [r1]
.endm

.macro pad
    lsls r3, r2, #TEST_PADDED
    bcc 9f
    movs r3, #0
    put r3
9:
.endm

/* Sets the zero flag. */
.macro run_of bits
    lsls r4, r2, #30 - \bits
    lsrs r4, #32 - \bits
.endm

.macro from_tables reg, offset
    mov \reg, r12
    ldr \reg, [\reg, #\offset]
.endm

/* Stores the halves of a constant. */
.macro put_two constant, low_at, high_at
    ldr r3, =\constant
    strh r3, [r1, #\low_at]
    lsrs r3, #16
    strh r3, [r1, #\high_at]
.endm

    .globl fold_expand
    .type fold_expand, %function
fold_expand:
    push {r1, r4-r7, lr}
    mov r12, r0
    movs r7, r2
    adds r0, r2, r3
    ldr r1, [sp, #24]
    adds r1, r2
    lsls r5, r1, #1
    b .Lstep

.Lfar:
    take r6
    lsls r3, #16
    adds r3, r6
    adds r3, r3
    from_tables r6, TABLES_ENTRY_KEY
    adds r6, r3
    b .Lkeyed
.Lrecord:
    lsls r3, r2, #17
    lsrs r3, #25
    cmp r3, #NEAR
    bcc .Lfar
    adds r3, r3
    subs r6, r3
    adds r6, #2 * (NEAR - 1)
.Lkeyed:
    subs r1, #8
    lsls r3, r1, #1
    subs r5, r3
    str r5, [r1]
    str r6, [r1, #4]
    adds r5, r3, #1
    pad
    run_of 5
    lsls r3, r2, #TEST_INNER_CALL
    bcc .Lrun
    take r3
    put r3
    b .Lload

.Lexit:
    take r3
    mov r4, r12
    ldrb r4, [r4, #TABLES_EXIT_BYTES]
    subs r1, r4
    lsrs r4, r2, #8
    lsls r4, #16
    adds r3, r4
    adds r3, r3
    strh r3, [r1, #THUMB_EXIT_TOKEN]
    lsrs r3, #16
    strh r3, [r1, #THUMB_EXIT_TOKEN + 2]
    subs r3, r7, r1
    adds r3, #TRAMPOLINE_CODE - THUMB_EXIT_TOKEN
    asrs r3, #1
    strh r3, [r1, #4]
    put_two (THUMB_EXIT_CALL << 16 | THUMB_EXIT_PUSH), 0, 2
    run_of 6
    lsrs r2, #1
    bcc .Lrun
/* push {r0}; ldr r0, the record's key; mov lr, r0; pop {r0} */
.Lload:
    subs r1, #8
    put_two 0x4686b401, 0, 4
    lsls r3, r1, #1
    subs r3, r5, r3
    lsrs r3, #3
    ldr r2, =0xbc014800
    adds r3, r2
    strh r3, [r1, #2]
    lsrs r3, #16
    strh r3, [r1, #6]
/* Enters the row of copies so far from its end as there are halfwords beside whole chunks. */
.Lrun:
    lsrs r2, r4, #CHUNK_BITS
    lsls r4, #32 - CHUNK_BITS
    beq .Lchunks
    lsrs r4, #31 - CHUNK_BITS
    subs r0, r4
    subs r1, r4
    adds r4, r4
    mvns r4, r4
    adds r4, #.Lchunks - (1f + 4) + 1
1:  add pc, r4
.Lchunk:
    subs r0, #CHUNK_BYTES
    subs r1, #CHUNK_BYTES
    .set .Lat, CHUNK_BYTES
    .rept CHUNK_BYTES / 2
    .set .Lat, .Lat - 2
    ldrh r3, [r0, #.Lat]
    strh r3, [r1, #.Lat]
    .endr
.Lchunks:
    subs r2, #1
    bpl .Lchunk
    cmp r0, r7
    beq .Lheader
.Lstep:
    take r2
    lsls r3, r2, #TEST_KIND
    bcs .Lexit
    bmi .Lrecord
    run_of 12
    lsls r3, r2, #TEST_PADDED
    bpl .Lrun
    from_tables r3, TABLES_EXIT_GATE
    subs r3, #THUMB_GATE_EXIT - THUMB_GATE_PUSHED
    subs r1, #4
    str r3, [r1]
    pad
    b .Lrun

.Lheader:
    lsls r2, r7, #1
    subs r5, r2
    ldr r6, [sp]
    ldr r2, =UNIT_KEY
    adds r6, r6
    adds r6, r2
    stm r0!, {r5, r6}
    adds r0, #THUMB_UNIT_TRAMPOLINE - THUMB_UNIT_LISTS
    cmp r0, r1
    beq 1f
    ldr r2, =0xb4010000 /* push {r0}, after padding */
    ldr r3, =THUMB_TRAMPOLINE_V6
    from_tables r4, TABLES_EXIT_GATE
    stm r0!, {r2-r4}
1:  movs r0, #1
    pop {r1, r4-r7, pc}
    .ltorg
    .size fold_expand, . - fold_expand
