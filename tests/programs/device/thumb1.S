/* Hazards in instructions that every Cortex-M has. All follow the C calling convention; thumb1.c
 * says what each returns. */
#include "asm.inc"

.macro literal_reader name, skew
function \name, \skew
    push {r4, lr}
    ldr r4, 1f
    ldr r0, 2f
    adds r4, r0
    bl churn
    ldr r0, 1f
    b 3f
    .balign 4
1:  .word 0x11110000 + \skew
2:  .word 0x47704770 /* reads as two returns */
3:  adds r0, r4
    ldr r1, =0x01020304
    adds r0, r1
    pop {r4, pc}
end \name
.endm
literal_reader literals_aligned, 0
literal_reader literals_skewed, 2

/* The pointer from adr is used after the code that made it has been evicted. */
function adr_item, 2
    push {r3-r5, lr}
    lsls r5, r0, #2
    adr r4, 1f
    bl churn
    ldr r0, [r4, r5]
    pop {r3-r5, pc}
    .balign 4
1:  .word 101, 202, 303, 404
end adr_item

function adr_jump
    push {r4, lr}
    adr r4, 1f
    bl churn
    adds r4, #1
    bx r4
    .balign 4
1:  movs r0, #55
    pop {r4, pc}
end adr_jump

function pc_by_mov, 2
    mov r0, pc
    bx lr
end pc_by_mov

function pc_by_add
    nop
    add r0, pc
    bx lr
end pc_by_add

function jump_by_add
    lsls r0, r0, #2
    add pc, r0
    nop
    .irp n, 5, 6, 7
    movs r0, #\n
    bx lr
    .endr
end jump_by_add

.macro helper_switch kind, item, shift
function switch_\kind, 2
    push {r4, lr}
    movs r4, #0
    b 4f
0:  adds r4, #10
    b 5f
4:  bl __gnu_thumb1_case_\kind
    .if \shift == 0
    .balign 4
    .endif
    .ifc \kind, uqi
9:  \item (6f - 9b) / 2
    .else
    .ifc \kind, uhi
9:  \item (6f - 9b) / 2
    .else
9:  \item (0b - 9b) / (1 << \shift)
    .endif
    .endif
    \item (1f - 9b) / (1 << \shift), (2f - 9b) / (1 << \shift)
    .balign 2
6:  b 0b
1:  bl churn
    adds r4, #8
2:  adds r4, #12
5:  movs r0, r4
    pop {r4, pc}
end switch_\kind
.endm
helper_switch uqi, .byte, 1
helper_switch sqi, .byte, 1
helper_switch uhi, .short, 1
helper_switch shi, .short, 1
helper_switch si, .word, 0

/* gcc uses bl as a far branch within a large function. */
function far_branch
    push {r4, lr}
    movs r4, #3
    bl 2f
1:  movs r0, r4
    pop {r4, pc}
2:  bl churn
    adds r4, #4
    bl 1b
end far_branch

/* Returns to another place than it was called from, through the stack. */
function pop_elsewhere
    push {r4, lr}
    bl churn
    ldr r1, =1f + 1
    push {r0, r1}
    pop {r0, pc}
    movs r0, #0
    pop {r4, pc}
1:  movs r0, #66
    pop {r4, pc}
end pop_elsewhere

function straight_line
    movs r1, #0
    .rept 400
    adds r0, #3
    cmp r0, r0 /* sets the carry, which must cross any cut */
    adcs r0, r1
    .endr
    bx lr
end straight_line

    .section .text.table_in_text, "ax", %progbits
    .balign 4
    .globl table_in_text
    .type table_in_text, %object
table_in_text:
    .word 0xb510b510, 0xe7fee7fe, 0x12345678
    .size table_in_text, . - table_in_text
