/* Whole firmware for fragrec's tests, small enough to follow by hand. It is linked at 0, and
 * CASE_name chooses what it does. */
    .syntax unified
    .thumb
    .globl reset
    .word 0x20001000, reset, 0, on_fault
    .org 4 * 14
    .word on_pendsv

    .org 0x100
    .thumb_func
reset:
#if defined CASE_loop
    movs r4, #3
1:  subs r4, #1
    bne 1b
#elif defined CASE_interrupt
    ldr r0, =0xe000ed04
    ldr r1, =1 << 28
    str r1, [r0]
    isb
#elif defined CASE_fault
    ldr r0, =0xf0000000
    ldr r0, [r0]
    movs r0, #1
    movs r0, #2
#elif defined CASE_branches
    movs r0, #0
    cbnz r0, 1f
    nop
1:  tbb [pc, r0]
    .byte 1, 0
    bl returns_by_pop
    bl returns_by_ldm
    bl returns_by_ldr
    adr r1, 2f
    cpsid i
    mov pc, r1
    .balign 4
2:  it ne
    bxne lr
    bne.w 2b
#elif defined CASE_ram
    ldr r0, =0x20000000
    movw r1, #0x4770
    strh r1, [r0], #1
    blx r0
#elif defined CASE_lockup
    cpsid f
    udf #0
#elif defined CASE_forever
    movs r0, #3 /* prints the `!` below */
    adr r1, greeting
    bkpt 0xab
1:  b 1b
#endif
    b.n finish
    .ltorg

    .org 0x180
    .thumb_func
on_fault:
finish:
    movs r0, #0x20
    adr r1, reason
    bkpt 0xab

    .org 0x190
    .thumb_func
on_pendsv:
    nop
    bx lr
returns_by_pop:
    push {lr}
    pop {pc}
returns_by_ldm:
    push {r8, lr}
    pop {r8, pc}
returns_by_ldr:
    push {lr}
    ldr pc, [sp], #4
    .balign 4
reason:
    .word 0x20026, 7
greeting:
    .ascii "!"
