/* void hop(const uint32_t in[15], uint32_t out[15]): loads r0-r12, lr and APSR from `in`, passes
 * through branches of each kind that leave them alone, and stores them in `out`.
 * uint32_t evict(uint32_t x): runs 600 bytes of code, and returns x + 300. */
#include "asm.inc"

function evict
    .rept 300
    adds r0, #1
    .endr
    bx lr
end evict

function hop
    push {r1, r4-r7, lr}
    mov r4, r8
    mov r5, r9
    mov r6, r10
    mov r7, r11
    push {r4-r7}
    ldr r1, =hop_popped + 1
    push {r1}
    .irp n, 8, 9, 10, 11, 12
    ldr r1, [r0, #4 * \n]
    mov r\n, r1
    .endr
    ldr r1, [r0, #52]
    mov lr, r1
    ldr r1, [r0, #56]
#ifdef __ARM_FEATURE_DSP
    msr APSR_nzcvqg, r1
#else
    msr APSR_nzcvq, r1
#endif
    ldm r0, {r0-r7}
    beq 1f
    bne 1f
    .ltorg
1:  pop {pc}
hop_popped:
    push {r0, r1}
    mov r0, lr
    str r0, [sp, #4]
    pop {r0}
    bl hop_leaf
    push {r0}
    ldr r0, [sp, #4]
    mov lr, r0
    pop {r0}
    add sp, #4
    bcs 2f
    b 2f
2:  push {r0-r7}
    mrs r6, APSR
    ldr r7, [sp, #48]
    pop {r0-r3}
    stm r7!, {r0-r3}
    pop {r0-r3}
    stm r7!, {r0-r3}
    mov r0, r8
    mov r1, r9
    mov r2, r10
    mov r3, r11
    mov r4, r12
    mov r5, lr
    stm r7!, {r0-r6}
    pop {r4-r7}
    mov r8, r4
    mov r9, r5
    mov r10, r6
    mov r11, r7
    pop {r1, r4-r7, pc}
end hop

/* Long enough to evict its caller from the smallest buffer. */
function hop_leaf
    .rept 130
    mov r8, r8
    .endr
    bx lr
end hop_leaf
