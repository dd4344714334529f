/* What lies below an application at 0x20000, and never sets VTOR: a radio stack that forwards SysTick,
 * and serves interrupt 0 itself. That handler raises SysTick, which preempts it. */
    .syntax unified
    .thumb
    .text
    .word 0x20010000, start
    .fill 13, 4, 0
    .word forward, radio

    .thumb_func
start:
    ldr r0, =0x20004
    ldr r0, [r0]
    bx r0

    .thumb_func
forward:
    ldr r0, =0x20000 + 4 * 15
    ldr r0, [r0]
    bx r0

    .thumb_func
radio:
    ldr r0, =0xe000ed04
    ldr r1, =1 << 26
    str r1, [r0]
    dsb
    isb
    bx lr
