/* The scheduler's handlers, in instructions that every Cortex-M has.
 *
 * Below the processor's own frame, a suspended task's stack holds s16-s31 if it has used the FPU,
 * then r4-r11, then its EXC_RETURN. The main stack is left below what was saved on it. */
    .syntax unified
    .thumb

.macro function name
    .section .text.\name, "ax", %progbits
    .globl \name
    .type \name, %function
\name:
.endm

/* r0 = the stack that the exception's frame is on. Changes r1 and the flags. */
.macro find_frame
    mrs r0, psp
    mov r1, lr
    lsls r1, r1, #29
    bmi 1f
    mov r0, sp
1:
.endm

function kernel_call
    svc #0
    bx lr
    .size kernel_call, . - kernel_call

function SVC_Handler
    find_frame
    ldr r0, [r0]
    push {r4, lr}
    bl kernel_serve
    pop {r4, pc}
    .size SVC_Handler, . - SVC_Handler

function PendSV_Handler
    find_frame
    sub sp, #104 /* room for all that is saved, in case this is the main stack */
#ifdef __ARM_FP
    tst lr, #16
    it eq
    vstmdbeq r0!, {s16-s31}
#endif
    subs r0, #36
    mov r1, r0
    mov r3, lr
    stmia r1!, {r3-r7}
    mov r4, r8
    mov r5, r9
    mov r6, r10
    mov r7, r11
    stmia r1!, {r4-r7}
    mov r1, lr
    lsls r1, r1, #29
    bpl 2f
    add sp, #104
2:  bl kernel_next
    mov r1, r0
    adds r0, #20
    ldmia r0!, {r4-r7}
    mov r8, r4
    mov r9, r5
    mov r10, r6
    mov r11, r7
    ldmia r1!, {r3-r7}
#ifdef __ARM_FP
    tst r3, #16
    it eq
    vldmiaeq r0!, {s16-s31}
#endif
    lsls r1, r3, #29
    bmi 3f
    mov sp, r0
    bx r3
3:  msr psp, r0
    bx r3
    .size PendSV_Handler, . - PendSV_Handler
