/* How the runtime calls the firmware's hooks: port_report and port_call of runtime/firmware/port.h.
 * Both follow the procedure call standard, and take a stack of any alignment. */
#include "runtime/cortex_m/gates.h"
#include "runtime/cortex_m/macros.inc"

    .syntax unified
    .thumb
    .section .text.calls, "ax", %progbits

FUNCTION(port_report)
    ldr r3, setup_address
    ldr r3, [r3, #SETUP_ERROR]
    if_not_zero r3, call
    udf #0xff

/* The callee returns to the address in port_return, for which the packer makes an entry at
 * gate_returned. The floating-point registers that it may change can be live in the program. */
FUNCTION(port_call)
call:
    push {r4, r5, lr}
    mov r4, sp
#if PORT_V7 && CALLS_DRIVER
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
#if PORT_V7
    ldr lr, port_return
#else
    ldr r5, port_return
    mov lr, r5
#endif
    bx r3
FUNCTION(gate_returned)
#if PORT_V7 && CALLS_DRIVER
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
setup_address:
    .word port_setup
