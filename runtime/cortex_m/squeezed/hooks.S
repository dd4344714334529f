/* The way into a handler that the runtime must see first. Its stub has pushed r0 to r3 and a word,
 * and has the handler in r0. The handler starts with the stack and the lr that it would have had,
 * and with r0 to r3 and r12 as they were unless the exception came in paged code.
 *
 * The runtime's own traps end here too. The packer may have made each a udf in place of an svc, and
 * then the frame's pc is at it and not after it. */
#include "formats/image/thumb_fixups.h"
#include "runtime/cortex_m/squeezed/macros.inc"

#define SYSTEM_CALL 11
#define CFSR_STACKING 0x10101010 /* each way in which stacking fails, and a reserved bit */
#define CFSR_OWN_FAULTS 0x10001
#define HFSR_FORCED 0x40000000

    .weak port_return_to_name

    .section .text.hook, "ax", %progbits
FUNCTION(port_hook)
    str r0, [sp, #SLOT]
#if PORT_IS_WIDE
    cmn lr, #256
    bcc.n port_to_handler /* it was called as a function */
LABEL(port_hook_at_frame)
    add r0, sp, #PUSHED_BYTES
    lsls r2, lr, #29
#else
    mov r1, lr
    asrs r2, r1, #8
    adds r2, #1
    bne.n port_to_handler
LABEL(port_hook_at_frame)
    add r0, sp, #PUSHED_BYTES
    lsls r2, r1, #29
#endif
    bpl.n 1f
    mrs r0, psp
1:  mrs r2, ipsr
    cmp r2, #FIRST_INTERRUPT
#if PORT_IS_WIDE
    bhs.w port_interrupt
    cmp r2, #SYSTEM_CALL
    beq.n 2f
    ldr r3, =CFSR
    ldr r3, [r3]
    tst r3, #CFSR_STACKING
    bne.n port_to_handler /* there is no frame to read */
#else
    blo.n 2f
    ldr r2, =port_interrupt
    bx r2
#endif

/* Each of the runtime's traps leaves in r3 where it is served. */
2:  ldr r1, [r0, #FRAME_PC]
#if PORT_IS_WIDE
    ldr r3, =port_resume_trap
    subs r3, r1, r3
    cmp r3, #2
    ldr r3, =port_resumption
    bls.n ours
#endif
    ldr r3, =port_raise_trap
    subs r3, r1, r3
    cmp r3, #2
    bls.n raise
    lsrs r1, #24
    cmp r1, #THUMB_NAME_BASE >> 24
    bne.n port_to_handler
    push {r1, r2, lr}
    bl port_return_to_name /* or nothing, which leaves r0 as not 0 */
    pop {r1-r3}
    mov lr, r3
    cmp r0, #0
    beq.n served
LABEL(port_to_handler)
    pop {r0-r3, pc}

raise:
    subs r1, r3
    adds r1, #2
    str r1, [r0, #FRAME_PC]
    mrs r1, control
    lsrs r1, #1
    lsls r1, #1
    msr control, r1
served:
#if PORT_IS_WIDE
    ldr r3, =finish + 1
ours:
    cmp r2, #SYSTEM_CALL
    beq.n 3f
    ldr r2, =CFSR
    ldr r1, =CFSR_OWN_FAULTS
    str r1, [r2]
    mov r1, #HFSR_FORCED
    str r1, [r2, #4]
3:  bx r3
finish:
#endif
    add sp, #PUSHED_BYTES
    bx lr
    .ltorg
    .size port_hook, . - port_hook
