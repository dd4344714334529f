/* A boot loader, which hands over to the firmware at FORM. It uses no stack. */
#ifdef __riscv
    .global start
start:
    li t0, FORM
    jr t0
#else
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
#endif
