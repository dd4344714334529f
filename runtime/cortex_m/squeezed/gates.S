/* The ways into paged code, for a squeezed firmware. formats/image/thumb_fixups.h says what each is
 * given. All keep every register and flag, and leave the stack as it was before the pushes.
 *
 * The look-up runs with interrupts on. From port_look_up until port_leaving r0 has the name and r3
 * the flags, and nothing else matters, so it can be started again if a unit may have left. At
 * port_leaving some registers may be popped already, and the way back is to port_way_pushed. */
#include "formats/image/thumb_fixups.h"
#include "runtime/cortex_m/squeezed/macros.inc"

    .section .text.gates, "ax", %progbits

/* An interrupted task goes on here, with its old xPSR and then its name on the stack. */
LABEL(port_resume)
    add sp, #4
FUNCTION(port_way_jump)
    push {r0-r3}
LABEL(port_way_pushed)
    ldr r0, [sp, #SLOT]
LABEL(port_way_any)
    mrs r3, apsr
    lsrs r1, r0, #24
    cmp r1, #THUMB_NAME_BASE >> 24
    beq.n port_look_up
    str r0, [sp, #SLOT]
    msr APSR_nzcvq, r3
    pop {r0-r3, pc}

/* From a bank's thunk, with the bank's first name in r1. lr is past the stub's call, and the slot
 * has the program's lr. */
LABEL(port_way_stub)
    mrs r3, apsr
    mov r0, lr
    subs r0, #1
    ldrh r0, [r0]
    ldr r2, [sp, #SLOT]
    mov lr, r2
#if PORT_IS_WIDE
    add r0, r1, r0, lsl #1
#else
    lsls r0, #1
    adds r0, r1
#endif
    b.n port_look_up

LABEL(port_way_named)
    mrs r3, apsr
LABEL(port_look_up)
#if PORT_IS_WIDE
    ldr r2, =squeezed_state + STATE_BYTES
    ldr r1, [r2, #STATE_CHAIN_MASK - STATE_BYTES]
    and r1, r1, r0, lsr #SQUEEZED_OFFSET_BITS - 3
    adds r2, r1
1:  ldr r2, [r2]
    cbz r2, missed
    ldr r1, [r2, #HEADER_KEY]
    subs r1, r0, r1
    cmp r1, #1 << SQUEEZED_OFFSET_BITS
    bhs.n 1b
#else
    ldr r2, =squeezed_state + STATE_CHAIN_MASK
    ldr r1, [r2]
    lsrs r2, r0, #SQUEEZED_OFFSET_BITS - 3
    ands r1, r2
    ldr r2, =squeezed_state + STATE_BYTES
    adds r2, r1
1:  ldr r2, [r2]
    cmp r2, #0
    beq.n missed
    ldr r1, [r2, #HEADER_KEY]
    subs r1, r0, r1
    lsrs r1, #SQUEEZED_OFFSET_BITS
    bne.n 1b
    lsls r1, r0, #32 - SQUEEZED_OFFSET_BITS
    lsrs r1, #32 - SQUEEZED_OFFSET_BITS
#endif
    adds r1, r2
    str r1, [sp, #SLOT]
    msr APSR_nzcvq, r3
LABEL(port_leaving)
    pop {r0-r3, pc}

missed:
    str r0, [sp, #SLOT]
#if PORT_IS_WIDE
    push {r3, r12, lr}
    bl port_bring
    pop {r3, r12, lr}
#else
    mov r1, r12
    mov r2, lr
    push {r1-r3}
    bl port_bring
    pop {r1-r3}
    mov r12, r1
    mov lr, r2
#endif
/* The packer has it write the GE flags too, where there are any, as a driver may change them. */
LABEL(port_flags)
    msr APSR_nzcvq, r3
    ldr r0, [sp, #SLOT]
    b.n port_look_up

#if PORT_IS_WIDE
/* A task that was inside an IT block or a multiple transfer can go on only by a return from an
 * exception. It has what port_resume has on its stack, and is sent here if its unit has left. */
LABEL(port_resume_loading)
    push {r0-r3, r12, lr}
    ldr r0, [sp, #28]
    bl port_bring
    pop {r0-r3, r12, lr}
LABEL(port_resume_trap)
    svc #0
    nop
#endif
    .size port_way_jump, . - port_way_jump

/* Calls the runtime's C as a function, with an aligned stack and with privilege. */
FUNCTION(port_bring)
    push {r4, lr}
    mov r4, sp
    lsrs r1, r4, #3
    lsls r1, #3
    mov sp, r1
    mrs r1, control
    lsrs r1, #1
    bcc.n 1f
    mrs r1, ipsr
    cmp r1, #0
    bne.n 1f
LABEL(port_raise_trap)
    svc #0
    bl port_miss
    mrs r1, control
    adds r1, #1
    msr control, r1
    isb
    b.n 2f
1:  bl port_miss
2:  mov sp, r4
    pop {r4, pc}
    .ltorg
    .size port_bring, . - port_bring

#if PORT_IS_WIDE
/* port_miss for a driver that may use the floating-point unit. Its registers hold nothing unless
 * CONTROL says that the program has used it, or it is on and CONTROL is not kept up to date. */
    .section .text.floats, "ax", %progbits
    .fpu fpv4-sp-d16
FUNCTION(port_miss_with_floats)
    mrs r1, control
    lsls r1, #29
    bmi.n 1f
    ldr r1, =CPACR
    ldr r2, [r1, #FPCCR - CPACR]
    ldr r1, [r1]
    lsls r1, #31 - CPACR_ENABLED_BIT
    bics r1, r2 /* the top bit is ASPEN */
    bpl.w squeezed_miss
1:  vmrs r1, fpscr
    push {r1, lr}
    vpush {s0-s15}
    bl port_miss_inside_floats
    vpop {s0-s15}
    pop {r1, lr}
    vmsr fpscr, r1
    bx lr
    .ltorg
    .size port_miss_with_floats, . - port_miss_with_floats
#endif

/* For RAM that start-up code does not clear. It zeroes the state and the first chain, and leaves r0
 * to r3 as a boot loader set them. */
    .section .text.reset, "ax", %progbits
FUNCTION(port_reset)
    ldr r4, =squeezed_state
    movs r5, #0
    movs r6, #0
    movs r7, #0
    .rept (STATE_BYTES + 8) / 12
    stmia r4!, {r5-r7}
    .endr
    .rept (STATE_BYTES + 8) % 12 / 4
    stmia r4!, {r5}
    .endr
    subs r4, #STATE_BYTES + 8
    ldr r5, =squeezed_buffer_bytes
    str r5, [r4, #STATE_BUFFER_BYTES]
    ldr r4, =port_reset_handler
    bx r4
    .ltorg
    .size port_reset, . - port_reset
