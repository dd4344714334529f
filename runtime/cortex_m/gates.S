/* The ways into the runtime (formats/image/thumb_gates.h). Each keeps all registers and flags, and ends
 * by popping r0 to r3 and pc, whose word is called the pc word. On ARMv6-M the flags wait in r3 all
 * the while. exceptions.inc knows what an interrupt may find at each label, and relies on their
 * order. */
#include "runtime/cortex_m/gates.h"
#include "runtime/cortex_m/macros.inc"

#define VTOR 0xe000ed08

#define FROM_EXIT 2 /* in r2, in place of a destination */

    .syntax unified
    .thumb
    .section .text.gates, "ax", %progbits
    .balign 4

/* Goes to the address in r2, if a chain of the index has its record (index.c). This only reads, so
 * it needs no mask. The packer fills in the number of chains at gate_hash. */
LABEL(gates)
.Lgates:
    push {r0-r3}
    ldr r2, [sp, #16]
lookup:
#if PORT_V7
search:
LABEL(gate_hash)
    ubfx r0, r2, #1, #1
    ldrd r1, r3, gate_chains
    ldrh r0, [r1, r0, lsl #1]
1:  add r0, r3, r0, lsl #1
    ldr r1, [r0, #-5]
    eor r1, r1, r2
    cbnz r1, 2f
    str r0, [sp, #16]
finish:
    pop {r0-r3, pc}
2:  ldrh r0, [r0, #-7]
    cbz r0, slow
    b.n 1b

    .org THUMB_GATE_EXIT
exit_push:
    push {r0-r3}
    mov.w r2, #FROM_EXIT
slow:
    mrs r3, apsr
#else
    mrs r3, apsr
search:
    ldr r0, gate_hash
    ands r0, r2
    ldr r1, gate_chains
    ldrh r0, [r1, r0]
compare:
    ldr r1, gate_buffer
    adds r0, r0
    adds r0, r1
    subs r1, r0, #5
    ldr r1, [r1]
    cmp r1, r2
    bne.n 2f
    str r0, [sp, #16]
finish:
    msr apsr_nzcvq, r3
finish_pop:
    pop {r0-r3, pc}
2:  subs r0, #7
    ldrh r0, [r0]
    b.n further

    .org THUMB_GATE_EXIT
    pop {r0}
exit_push:
    push {r0-r3}
    mrs r3, apsr
/* A far link (links.c) has left the odd offset of its target in place of the token. */
exit_pushed:
    mov r1, lr
    subs r1, #1
    bmi.n exit_unlinked /* it may be a name */
    ldrh r0, [r1]
    lsrs r1, r0, #1
    bcc.n exit_unlinked
    ldr r1, gate_far_base
    adds r0, r1
    ldr r1, [sp, #16]
    str r0, [sp, #16]
exit_followed:
    mov lr, r1
    b.n finish
exit_unlinked:
    movs r2, #FROM_EXIT
slow:
#endif
mask:
    mrs r0, primask
    cpsid i
    mrs r1, primask
    if_not_zero r1, masked
/* Unprivileged code cannot mask interrupts, so it has an exception do the work. */
trap:
    udf #0

/* Every vector but reset. The handler starts with the stack, lr and r0 to r3 of the exception. */
LABEL(gate_exception)
    mrs r12, primask
    cpsid i
exception_masked:
    push {r0-r3, lr}
    mov r0, r12
    save
    b.n suspend

#if CALLS_DRIVER
/* The core would find this too, but each read comes back here. Only r0 is still needed. */
hook_returned:
    pop {r0-r3}
    add sp, #4
    bl gate_returned
masked:
    ldr r1, =port_return
    ldr r1, [r1]
    cmp r1, r2
    beq.n hook_returned
#else
masked:
#endif
    save
own_pass:
    add r5, sp, #SAVED_LR
    add r6, sp, #PC_WORD
/* Puts in the pc word at r6 where the code for the destination in r2 is. r5 points at the lr that this
 * code will get. */
pass:
    movs r1, r2
    movs r2, #0
    cmp r1, #FROM_EXIT
    bne.n 1f
    ldr r1, [r5]
    ldr r0, [r6]
    str r0, [r5]
    bl name_exit
1:  movs r4, r1
    movs r0, r7
    bl port_resolve
    if_zero r0, not_text
    movs r4, #1
    orrs r4, r0
leave:
    str r4, [r6]
return:
#if PORT_V7
    pop {r0, r3-r7, r12, lr}
/* The packer has this restore the GE flags too, if the firmware is for a processor with them. */
LABEL(gate_flags)
    msr apsr_nzcvq, r3
    msr primask, r0
unmasked:
    pop {r0-r3, pc}
#else
    ldr r0, [sp, #SAVED_LR]
    mov lr, r0
    pop {r0, r1, r3-r7}
    add sp, #4
    mov r12, r1
unmask:
    msr primask, r0
unmasked:
    b.n finish
further:
    cmp r0, #0
    bne.n compare
    b.n mask
further_end:
#endif

not_text:
    if_at_least r4, EXC_RETURN, resume
    add_constant r0, r4, -THUMB_FOREIGN_BIAS
    bcc.n 1f
    movs r4, r0
    lsls r0, #31
    bne.n leave
    add_constant r4, r4, THUMB_FOREIGN_BIAS - THUMB_HIGH_FOREIGN_BIAS - 1
    adds r4, #1
    b.n leave
/* A boot loader hands over by way of the reset vector of the table that it has put in VTOR. */
1:  subs r7, #PORT_RT - PORT_VECTORS
    ldr r1, [r7]
    ldr r0, [r1, #4]
    cmp r0, r4
LABEL(gate_hand_over) /* the packer takes this out unless the firmware sets VTOR */
    beq.n hand_over
/* Code that was left alone needs a return address that it can branch to. */
    ldr r3, thunks_end
    movs r1, #FOREIGN_CALLS
2:  subs r3, #4
    subs r7, #4
    ldr r0, [r7]
    if_not_zero r0, 3f
    ldr r0, [r5]
    str r0, [r7]
    str r3, [r5]
    b.n leave
3:  subs r1, #1
    bne.n 2b
    movs r0, #ERROR_TOO_DEEP
    bl fragrt_port_fail
hand_over:
    ldr r0, =VTOR
    str r1, [r0]
    b.n leave

/* Turns the return address of an exit, in r1, into the name of its target, and points r2 at the
 * token. If an exception has done so already, or the exit is linked, r2 is 0. Changes what a C
 * function may. */
name_exit:
    movs r2, #0
    if_at_least r1, FIRMWARE_NAME, 1f
    subs r2, r1, #1
    ldrh r0, [r2]
#if !PORT_V7
    lsrs r1, r0, #1
    bcs.n 2f
#endif
    ldrh r1, [r2, #2]
    lsls r1, #16
    adds r1, r0
    add_constant r1, r1, FIRMWARE_NAME
1:  bx lr
#if !PORT_V7
2:  ldr r1, gate_far_base
    adds r1, r0
    movs r0, r7
    push {lr}
    bl port_name
    movs r1, r0
    movs r2, #0
    pop {pc}
#endif

#include "runtime/cortex_m/exceptions.inc"

LABEL(gate_reset)
    push {r0-r3, lr}
    ldr r0, port_address
    ldr r1, setup_address
    bl port_start
    ldr r1, [sp, #16]
    mov lr, r1
    movs r2, r0
    b.n lookup

/* Code that was left alone returns to thunk N, which goes on at port.foreign_returns[N]. */
thunks:
    .rept FOREIGN_CALLS
    bl 1f
    .endr
1:  push {r0-r4}
    mrs r3, apsr
    ldr r0, port_address
    add r0, lr
    ldr r1, thunks_end
    subs r0, r1
    subs r0, #8
    ldr r2, [r0]
    movs r1, #0
    str r1, [r0]
    b.n mask

    .balign 4
port_address:
    .word port + PORT_RT
setup_address:
    .word port_setup
thunks_end:
    .word thunks + 4 * FOREIGN_CALLS + 1
LABEL(gate_chains)
    .word 0
LABEL(gate_buffer)
    .word 0
#if !PORT_V7
LABEL(gate_hash)
    .word 0
LABEL(gate_far_base)
    .word 0
#endif
    .ltorg
