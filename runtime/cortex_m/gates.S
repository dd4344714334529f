/* The ways into the runtime (formats/thumb_gates.h). Each keeps all registers and flags, and ends
 * by popping r0 to r3 and pc. exceptions.c knows what an interrupt may find at each label. */
#include "formats/thumb_gates.h"

#define V7 (__ARM_ARCH_ISA_THUMB == 2)
#define FROM_EXIT 2
#define FOREIGN_CALLS 8
#define LABEL(name) .globl name; name:
#define FUNCTION(name) .thumb_func; LABEL(name)

    .syntax unified
    .thumb
    .section .text.gates, "ax", %progbits
    .balign 4

/* Goes to the address in r2, if its record is first in its chain. A slot points at the code after
 * a record, with the Thumb bit. The packer fills in the number of slots at gate_hash. */
LABEL(gates)
    push {r0-r3}
    ldr r2, [sp, #16]
lookup:
#if V7
LABEL(gate_hash)
    ubfx r0, r2, #1, #1
    ldr r1, slots
    ldr r0, [r1, r0, lsl #2]
    ldr r1, [r0, #-5]
    eor r1, r1, r2
#if FRAGRT_HOOKS
    b slow /* the policy may need to see the hit */
#else
    cbnz r1, slow
#endif
    str r0, [sp, #16]
LABEL(gate_finish)
#else
    mrs r3, apsr
    ldr r0, gate_hash
    lsls r1, r2, #1
    ands r0, r1
    ldr r1, slots
    ldr r0, [r1, r0]
    subs r1, r0, #5
    ldr r1, [r1]
    cmp r1, r2
#if FRAGRT_HOOKS
    b mask
#else
    bne mask
#endif
    str r0, [sp, #16]
LABEL(gate_finish)
    msr apsr_nzcvq, r3
#endif
LABEL(gate_leave)
    pop {r0-r3, pc}

    .balign 4
slots:
    .word port_slots
#if !V7
LABEL(gate_hash)
    .word 0
#endif

    .org THUMB_GATE_EXIT
#if !V7
    pop {r0}
#endif
    push {r0-r3}
#if V7
    mov.w r2, #FROM_EXIT
slow:
    mrs r3, apsr
#else
    mrs r3, apsr
    movs r2, #FROM_EXIT
#endif
mask:
    mrs r0, primask
    cpsid i
    mrs r1, primask
    cmp r1, #0
    bne.n gate_masked
/* Unprivileged code cannot mask interrupts, so it has an exception do the work. */
    msr apsr_nzcvq, r3
LABEL(gate_trap)
    udf #0
LABEL(gate_masked)
    push {r0, r3, r4, lr}
    mov r4, r12
    mov r0, sp
    mov r1, r2
    bl port_pass
    str r0, [sp, #32]
    mov r12, r4
#if V7
    pop {r0, r3, r4, lr}
    msr apsr_nzcvq, r3
#else
    ldr r0, [sp, #12]
    mov lr, r0
    pop {r0, r3, r4}
    add sp, #4
#endif
    msr primask, r0
LABEL(gate_unmasked)
    b.n gate_finish

/* Every vector but reset. The handler starts with the stack, lr and r0 to r3 of the exception. */
LABEL(gate_exception)
    mrs r12, primask
    cpsid i
LABEL(gate_exception_masked)
    push {r0-r4}
    mov r3, r12
    add r0, sp, #20
    mov r1, lr
    push {r1, r3}
    bl port_suspend
    mov r2, r0
    pop {r1, r3}
    mov lr, r1
    msr primask, r3
    b lookup

LABEL(gate_reset)
    bl port_start
    movs r1, #0
    subs r1, #1
    mov lr, r1
    push {r0}
    b.n gates

/* Code that was left alone returns to thunk N, which goes on at port_foreign_returns[N]. */
    .balign 4
LABEL(gate_thunks)
    .rept FOREIGN_CALLS
    bl 1f
    .endr
1:  push {r0-r4}
    mrs r3, apsr
    ldr r0, =port_foreign_returns - 5
    add r0, lr
    ldr r1, =gate_thunks
    subs r0, r1
    ldr r2, [r0]
    movs r1, #0
    str r1, [r0]
    b mask

/* The callee returns to the address in port_return, for which the packer makes an entry at
 * gate_returned. The floating-point registers that it may change can be live in the program. */
FUNCTION(port_call)
    push {r4, r5, lr}
    mov r4, sp
#if V7 && defined(PORT_READS)
    .fpu fpv4-sp-d16
    mrs r5, control
    lsls r5, #29
    bpl 1f
    vpush {s0-s15}
    vmrs r5, fpscr
    push {r5}
1:  mov r5, sp
    bic r12, r5, #7
    mov sp, r12
#else
    lsrs r5, r4, #3
    lsls r5, #3
    mov sp, r5
#endif
#if V7
    ldr lr, port_return
#else
    ldr r5, port_return
    mov lr, r5
#endif
    bx r3
LABEL(gate_returned)
#if V7 && defined(PORT_READS)
    mov sp, r5
    cmp r4, r5
    beq 1f
    pop {r5}
    vmsr fpscr, r5
    vpop {s0-s15}
1:
#else
    mov sp, r4
#endif
    pop {r4, r5, pc}

    .balign 4
LABEL(port_return)
    .word 0
    .ltorg
