/* The way into a handler that the runtime must see first. Its stub has pushed r0 to r3 and a word,
 * and has the handler in r0. The handler starts with the stack and the lr that it would have had,
 * and with r0 to r3 and r12 as they were unless an interrupt came in paged code. */
#include "runtime/cortex_m/squeezed/macros.inc"

#define FIRST_INTERRUPT 14
#define PUSHED_BYTES 20

    .section .text.hook, "ax", %progbits
FUNCTION(port_hook)
    str r0, [sp, #SLOT]
    mov r1, lr
    asrs r2, r1, #8
    adds r2, #1
    bne.n port_to_handler /* it was called as a function */
    add r0, sp, #PUSHED_BYTES
    lsls r2, r1, #29
    bpl.n 1f
    mrs r0, psp
1:  mrs r2, ipsr
    cmp r2, #FIRST_INTERRUPT
    blo.n 2f
    ldr r2, =port_interrupt
    bx r2
2:  mov r2, r12
    mrs r3, primask
    cpsid i
    push {r1-r3}
    bl port_trap
    pop {r1-r3}
    mov lr, r1
    mov r12, r2
    cmp r0, #0
    bge.n 3f
    msr primask, r3
LABEL(port_to_handler)
    pop {r0-r3, pc}

/* The trap was the runtime's own, and r0 says how far the frame has moved up. */
3:  add sp, #PUSHED_BYTES
    lsls r1, #29
    bmi.n 4f
    add sp, r0
    b.n 5f
4:  mrs r1, psp
    adds r1, r0
    msr psp, r1
5:  msr primask, r3
    bx lr
    .ltorg
    .size port_hook, . - port_hook

/* With the frame in r0, and lr in r1. */
    .section .text.interrupt, "ax", %progbits
FUNCTION(port_interrupt_hook)
    ldr r2, [r0, #FRAME_PC]
    ldr r3, =squeezed_buffer
    subs r3, r2, r3
    ldr r2, =squeezed_buffer_bytes
    cmp r3, r2
    blo.n in_buffer
    ldr r2, [r0, #FRAME_PC]
    ldr r3, =port_look_up
    subs r2, r3
    cmp r2, #64 /* at least the look-up's size */
    bhs.n 1f
    mov r2, r12
    cpsid i
    push {r1-r3}
    bl port_interrupted_gate
    pop {r1-r3}
    cpsie i
    mov lr, r1
    mov r12, r2
1:  pop {r0-r3, pc}

/* The pc, at offset r3 in the buffer, becomes a name. A frame has no room for one, and no table may
 * hold it, as the task may be deleted. So the frame moves down by two words, which take the xPSR and
 * the name, and returns to port_resume. On the main stack, it moves into the room that is left here.
 */
in_buffer:
    ldr r2, [sp, #SLOT]
    mov r12, r2
    add sp, #PUSHED_BYTES - 8
    cpsid i
    push {r4-r7}
    ldr r4, =squeezed_buffer
    ldr r2, [r0, #FRAME_PC]
    subs r2, r4
    cmp r2, r3
    bne.n named_meanwhile
    ldr r5, =squeezed_granules - 1
    lsrs r6, r3, #SQUEEZED_GRANULE_BITS
    adds r6, #2
1:  subs r6, #1
    ldrb r7, [r5, r6]
    lsls r2, r6, #SQUEEZED_GRANULE_BITS - 2
    subs r2, r7
    lsls r2, #2
    subs r7, r3, r2
    blo.n 1b
    adds r4, r2
    ldr r3, [r4, #HEADER_KEY]
    adds r3, r7
    adds r3, #1
    ldr r2, [r0, #FRAME_XPSR]
    ldr r4, =port_resume
#if PORT_IS_WIDE
    ldr r5, =XPSR_MID_INSTRUCTION
    ands r5, r2
    ittt ne
    ldrne r4, =port_resume_trap
    eorne r5, r2
    strne r5, [r0, #FRAME_XPSR]
#endif
    str r4, [r0, #FRAME_PC]
    movs r1, r0
    subs r1, #8
    .rept 2
    ldmia r0!, {r4-r7}
    stmia r1!, {r4-r7}
    .endr
#if PORT_IS_WIDE
    tst lr, #16
    bne.n 2f
    STACK_FLOATS
    push {r8, r9}
    .rept 3
    ldmia r0!, {r4-r9}
    stmia r1!, {r4-r9}
    .endr
    pop {r8, r9}
2:
#endif
    lsls r4, r2, #22 /* a frame that was aligned has a word above it */
    bpl.n 3f
    adds r1, #4
3:  stmia r1!, {r2, r3}
    pop {r4-r7}
    mov r1, lr
    lsls r1, #29
    bpl.n 5f
    mrs r0, psp
    subs r0, #8
    msr psp, r0
4:  add sp, #8
5:  cpsie i
    bx r12
named_meanwhile:
    pop {r4-r7}
    b.n 4b
    .ltorg
    .size port_interrupt_hook, . - port_interrupt_hook
