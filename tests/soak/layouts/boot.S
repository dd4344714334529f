/* A boot loader, which hands over to the firmware at FORM. It uses no stack. */
    .syntax unified
    .thumb
    .word 0x20001000, start

    .thumb_func
    .global start
start:
    ldr r0, =FORM
    ldr r1, =0xe000ed08
    str r0, [r1]
    ldmia r0!, {r1, r2}
    msr msp, r1
    bx r2
