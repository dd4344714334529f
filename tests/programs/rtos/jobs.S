/* Paged code that shows any slip in a resume: it has every register live, at both alignments of the
 * stack, with IT blocks, multiple transfers and floating point where there are any. See rtos.h. */
#include "tests/programs/device/asm.inc"

#define WIDE (__ARM_ARCH_ISA_THUMB == 2)

/* Adds `step` to r0, eight times. What is skipped would subtract. */
.macro eight step
#if WIDE
    cmp r1, r1
    itete eq
    addeq r0, #\step
    subne r0, #100
    addeq r0, #\step
    subne r0, #100
    itet ne
    subne r0, #100
    addeq r0, #\step
    subne r0, #100
#else
    adds r0, #3 * \step
#endif
    cmp r2, r1 /* which sets the carry */
    push {r1-r3}
    pop {r1-r3}
    adcs r0, r1
    subs r0, #2
    .rept 5
    adds r0, #\step
    .endr
.endm

.macro begin
    push {r4, lr}
    movs r1, #1
    movs r2, #2
    movs r3, #3
    movs r4, #4
    mov r12, r4
#ifdef __ARM_FP
    vmov s0, s1, r0, r2
    vmov s15, r3
    vcmp.f32 s1, s15
#endif
.endm

/* Adds the difference of each register from what it should hold. */
.macro finish total
#ifdef __ARM_FP
    vmrs APSR_nzcv, fpscr
    it pl
    addpl r0, #1000
    vmov r4, s15
    subs r4, r3
    adds r0, r4
    vmov r4, s0
    subs r4, r0, r4
    subs r4, #\total
    add r0, r0, r4, lsl #4
#endif
    add r0, r12
    adds r0, r3
    adds r0, r2
    subs r0, #9
    pop {r4, pc}
.endm

.macro job number
function job_\number
    begin
    .rept 3
    eight (\number + 1)
    .endr
    push {r4}
    bl job_short
    subs r0, #1
    .rept 3
    eight (\number + 1)
    .endr
    pop {r4}
    finish (48 * (\number + 1))
end job_\number
.endm

    .irp number, 0, 1, 2, 3, 4, 5
    job \number
    .endr

function job_short
    adds r0, #1
    bx lr
end job_short

function job_leaf
    .rept 60
    mov r8, r8
    .endr
    adds r0, #1
    bx lr
end job_leaf

.macro ask_for_switch
    push {r4, r5}
    ldr r4, =0xe000ed04
    movs r5, #1
    lsls r5, #28
#if WIDE
    cmp r1, r1
    itete eq
    streq r5, [r4]
    subne r0, #100
    addeq r0, #24
    subne r0, #100
#else
    str r5, [r4]
    adds r0, #24
#endif
    pop {r4, r5}
.endm

function job_switching
    begin
    ask_for_switch
    push {r4}
    ask_for_switch
    pop {r4}
    finish 48
end job_switching

function call_at
    push {r4, lr}
    mov r4, sp
    mov sp, r0
    blx r1
    mov sp, r4
    pop {r4, pc}
end call_at

    .section .rodata.jobs, "a", %progbits
    .balign 4
    .globl jobs
    .type jobs, %object
jobs:
    .word job_0, job_1, job_2, job_3, job_4, job_5
    .size jobs, . - jobs
