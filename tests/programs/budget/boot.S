/* A boot loader that starts the application at 0x8000. It is loaded as a file of its own. */
    .syntax unified
    .thumb
    .word 0x20001000, start
    .thumb_func
start:
    ldr r0, =0x8000
    ldr r1, =0xe000ed08
    str r0, [r1]
    ldr r1, [r0]
    mov sp, r1
    ldr r1, [r0, #4]
    bx r1
