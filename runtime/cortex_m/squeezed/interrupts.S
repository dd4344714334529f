/* What the hook does for an interrupt, so that any unit may leave before its frame is used.
 *
 * A pc in the buffer becomes a name. A frame has no room for one, and no table may hold it, as the
 * task may be deleted. So the frame moves down by two words, which take the xPSR and the name, and
 * returns to port_resume. A pc in a gate's look-up goes back to its start.
 *
 * Both functions are entered from port_hook, with its pushes on the stack and the frame in r0. No
 * path through them has a loop that holds an interrupt up; docs/internals.md adds up their lengths. */
#include "runtime/cortex_m/squeezed/macros.inc"

#define RECORD_BYTES 8

/* From an address of the buffer in r1 and its offset in r2, puts its name in r1. Changes r2 to r4.
 * A unit is at least a granule long, so it starts by the end of this one or of the one before. */
.macro name_address
    ldr r3, =squeezed_granules - 1
#if PORT_IS_WIDE
    add r3, r3, r2, lsr #SQUEEZED_GRANULE_BITS
    and r2, #(1 << SQUEEZED_GRANULE_BITS) - 1
    ldrb r4, [r3, #1]
    add r4, r2, r4, lsl #2
    subs r4, #1 << SQUEEZED_GRANULE_BITS
    bpl.n 1f
    ldrb r4, [r3]
    add r4, r2, r4, lsl #2
#else
    lsrs r4, r2, #SQUEEZED_GRANULE_BITS
    adds r3, r4
    lsls r2, #32 - SQUEEZED_GRANULE_BITS
    lsrs r2, #32 - SQUEEZED_GRANULE_BITS
    ldrb r4, [r3, #1]
    lsls r4, #2
    adds r4, r2
    subs r4, #1 << SQUEEZED_GRANULE_BITS
    bpl.n 1f
    ldrb r4, [r3]
    lsls r4, #2
    adds r4, r2
#endif
1:  subs r1, r4
    ldr r1, [r1, #HEADER_KEY]
    adds r1, r4
.endm

/* Skips to `label` unless an extended frame has all of the floating-point registers. */
.macro unless_all_floats label, spare
    ldr \spare, =FPCCR
    ldr \spare, [\spare]
    lsls \spare, #31 - FPCCR_STACKS_ALL_BIT
    bpl.n \label
.endm

/* Steps over the floating-point registers of a frame, if it has any. */
.macro skip_floats pointer, spare
    tst lr, #FRAME_IS_BASIC
#ifdef PORT_IS_V8
    bne.n 9f
    adds \pointer, #FLOATS_BYTES
    unless_all_floats 9f, \spare
    adds \pointer, #MORE_FLOATS_BYTES
9:
#else
    it eq
    addeq \pointer, #FLOATS_BYTES
#endif
.endm

    .section .text.interrupt, "ax", %progbits
#if PORT_IS_WIDE
    .fpu fpv4-sp-d16
#endif
FUNCTION(port_interrupt_hook)
    ldr r1, [r0, #FRAME_PC]
    ldr r2, =squeezed_buffer
    subs r2, r1, r2
    ldr r3, =squeezed_buffer_bytes
    cmp r2, r3
    blo.n in_buffer
    ldr r2, =port_leaving
    cmp r1, r2
    beq.n leaving
    bhi.n 1f
    ldr r2, =port_look_up
    cmp r1, r2
    blo.n 1f
    str r2, [r0, #FRAME_PC]
1:  pop {r0-r3, pc}

/* The gate's last pop may be half done, so the name comes from the word that it takes for pc. Here
 * and below, a handler that came before the mask and missed may have seen to the frame. */
leaving:
    cpsid i
    ldr r1, [r0, #FRAME_PC]
    cmp r1, r2
    bne.n unmask
    ldr r1, =port_way_pushed
    str r1, [r0, #FRAME_PC]
    ldr r1, [r0, #FRAME_XPSR]
#if PORT_IS_WIDE
    ldr r2, =XPSR_MID_INSTRUCTION
    bics r1, r2
    str r1, [r0, #FRAME_XPSR]
    skip_floats r0, r2
#endif
    lsls r1, #31 - XPSR_ALIGNED_BIT
    bpl.n 1f
    adds r0, #4
1:  ldr r1, [r0, #FRAME_BYTES + SLOT]
    ldr r2, =squeezed_buffer
    subs r2, r1, r2
    push {r4}
    name_address
    pop {r4}
    str r1, [r0, #FRAME_BYTES + SLOT]
unmask:
    cpsie i
    pop {r0-r3, pc}

/* On the main stack, the frame moves into the room that is left here. */
in_buffer:
    cpsid i
    ldr r3, [r0, #FRAME_PC]
    cmp r1, r3
    bne.n unmask
#if PORT_IS_WIDE
    ldr r12, [sp, #SLOT]
    add sp, #PUSHED_BYTES - RECORD_BYTES
    push {r4-r10}
    name_address
    add r10, r1, #1
    ldmia r0, {r1-r7, r9}
    ldr r8, =XPSR_MID_INSTRUCTION
    tst r9, r8
    bic r8, r9, r8
    ite eq
    ldreq r7, =port_resume
    ldrne r7, =port_resume_trap
    subs r0, #RECORD_BYTES
    stmia r0, {r1-r8}
    add r1, r0, #FRAME_BYTES
    tst lr, #FRAME_IS_BASIC
    bne.n 2f
/* The first of these makes the processor finish stacking, if it has been lazy. */
    add r2, r1, #RECORD_BYTES
    vldmia r2!, {s0-s15}
    vstmia r1!, {s0-s15}
    ldmia r2!, {r3, r4}
    stmia r1!, {r3, r4}
#ifdef PORT_IS_V8
    unless_all_floats 2f, r3
    vldmia r2, {s0-s15}
    vstmia r1!, {s0-s15}
#endif
2:  ubfx r2, r9, #XPSR_ALIGNED_BIT, #1 /* a frame that was aligned has a word above it */
    add r1, r1, r2, lsl #2
    stmia r1, {r9, r10}
    pop {r4-r10}
    tst lr, #TO_PROCESS_STACK
    beq.n 3f
#else
    ldr r3, [sp, #SLOT]
    mov r12, r3
    add sp, #PUSHED_BYTES - RECORD_BYTES
    push {r4-r7}
    name_address
    adds r3, r1, #1
    ldr r2, [r0, #FRAME_XPSR]
    ldr r4, =port_resume
    str r4, [r0, #FRAME_PC]
    movs r1, r0
    subs r1, #RECORD_BYTES
    .rept 2
    ldmia r0!, {r4-r7}
    stmia r1!, {r4-r7}
    .endr
    lsls r4, r2, #31 - XPSR_ALIGNED_BIT
    bpl.n 2f
    adds r1, #4
2:  stmia r1!, {r2, r3}
    pop {r4-r7}
    subs r0, #FRAME_BYTES + RECORD_BYTES
    mov r1, lr
    lsls r1, #29
    bpl.n 3f
#endif
    msr psp, r0
    add sp, #RECORD_BYTES
3:  cpsie i
    bx r12
    .size port_interrupt_hook, . - port_interrupt_hook

#if PORT_IS_WIDE
/* Serves port_resume_trap: undoes that move, with the unit's place for its name. A trap may be more
 * urgent than any interrupt, so this gives way to one that waits, and the task then traps again. It
 * does so only for a task with no mask, as for that the interrupt is sure to be taken. */
FUNCTION(port_resume_hook)
    mrs r12, primask
    cpsid i
    add sp, #PUSHED_BYTES
    push {r4-r7, r9}
    ldr r1, [r0, #FRAME_XPSR]
    ubfx r1, r1, #XPSR_ALIGNED_BIT, #1
    add r1, r0, r1, lsl #2
    skip_floats r1, r2
    ldrd r9, r3, [r1, #FRAME_BYTES]
    mrs r5, basepri
    orr r5, r12
    tst lr, #TO_THREAD
    it eq
    moveq r5, #1
    cmp r5, #0
    ite eq
    ldreq r5, =ICSR_PENDING
    movne r5, #0
    ldr r4, =ICSR
    ldr r2, =squeezed_state + STATE_BYTES
    ldr r1, [r2, #STATE_CHAIN_MASK - STATE_BYTES]
    and r1, r1, r3, lsr #SQUEEZED_OFFSET_BITS - 3
    adds r2, r1
1:  ldr r2, [r2]
    cbz r2, absent
    ldr r7, [r2, #HEADER_KEY]
    subs r7, r3, r7
    ldr r1, [r4]
    tst r1, r5
    bne.n give_way
    cmp r7, #1 << SQUEEZED_OFFSET_BITS
    bhs.n 1b
    sbc r7, r7, #0 /* the carry is clear, so the code bit goes */
    adds r7, r2
    tst lr, #FRAME_IS_BASIC
    bne.n 2f
#ifdef PORT_IS_V8
    unless_all_floats 5f, r1
    add r1, r0, #FRAME_BYTES + FLOATS_BYTES
    vldmia r1, {s0-s15}
    adds r1, #RECORD_BYTES
    vstmia r1, {s0-s15}
5:
#endif
    add r1, r0, #FRAME_BYTES
    vldmia r1, {s0-s15}
    ldrd r2, r3, [r1, #FLOATS_BYTES - 8]
    adds r1, #RECORD_BYTES
    vstmia r1!, {s0-s15}
    stmia r1!, {r2, r3}
2:  ldmia r0, {r1-r6}
    adds r0, #RECORD_BYTES
    stmia r0, {r1-r7, r9}
3:  pop {r4-r7, r9}
    tst lr, #TO_PROCESS_STACK
    ite eq
    moveq sp, r0
    msrne psp, r0
    msr primask, r12
    bx lr
absent:
    ldr r1, =port_resume_loading
    b.n 4f
give_way:
    ldr r1, =port_resume_trap
4:  str r1, [r0, #FRAME_PC]
    b.n 3b
    .size port_resume_hook, . - port_resume_hook
#endif
    .ltorg
