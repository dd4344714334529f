/* What ARMv8-M adds to the ways into a handler and a miss. Other firmware links none of it. */
#include "runtime/cortex_m/squeezed/macros.inc"

/* More of EXC_RETURN: the states of the handler and of the frame, and whether that is all. */
#define SECURE_FRAME_BIT 6
#define NOTHING_BELOW_BIT 5
#define BELOW_BYTES 40 /* a signature, a spare word, and r4 to r11 */

/* Folded onto itself by SECURE_FRAME_BIT, the usual EXC_RETURN of either state has no other bits. */
#define ANY_FRAME_BITS 0xde

/* Enough for port_hook's pushes. */
#define HOOK_ROOM_BYTES 64

/* Comes before port_hook, and is entered as that is. A frame of the other security state is left to
 * that state. A secure handler that follows a non-secure one finds r4 to r11 below its frame; they
 * go back into their registers, which makes the frame an ordinary one. */
    .section .text.states, "ax", %progbits
FUNCTION(port_hook_in_states)
    str r0, [sp, #SLOT]
#if PORT_IS_WIDE
    eor r2, lr, lr, asr #SECURE_FRAME_BIT
    bics r2, #ANY_FRAME_BITS
    beq.w port_hook_at_frame
#else
    .arch armv8-m.base
    mov r1, lr
    asrs r2, r1, #SECURE_FRAME_BIT
    eors r2, r1
    movs r3, #ANY_FRAME_BITS
    bics r2, r3
    bne.n 9f
    add r0, sp, #PUSHED_BYTES
    lsls r2, r1, #29
    bpl.n 7f
    mrs r0, psp
7:  mrs r2, ipsr
    cmp r2, #FIRST_INTERRUPT
    blo.n 8f
    b.w port_interrupt
8:  b.w port_hook_at_frame
    .object_arch armv6-m
#endif
9:  mov r1, lr
    asrs r2, r1, #8
    adds r2, #1
    bne.n 1f
    lsrs r2, r1, #SECURE_FRAME_BIT
    eors r2, r1
    lsrs r2, #1
    bcs.n 2f
    lsrs r2, r1, #NOTHING_BELOW_BIT + 1
    bcc.n 3f
1:  ldr r2, =port_hook
    bx r2
2:  pop {r0-r3, pc}

3:  mov r12, r0
    mrs r3, primask
    cpsid i
    adds r1, #1 << NOTHING_BELOW_BIT
    mov lr, r1
    add r0, sp, #PUSHED_BYTES
    lsls r2, r1, #29
    bpl.n 4f
    mrs r0, psp
4:  adds r0, #BELOW_BYTES - 16
    ldmia r0!, {r4-r7}
    mov r8, r4
    mov r9, r5
    mov r10, r6
    mov r11, r7
    subs r0, #BELOW_BYTES - 8
    ldmia r0!, {r4-r7}
    adds r0, #16
    lsls r2, r1, #29
    bpl.n 5f
    msr psp, r0
    b.n 6f
5:  add sp, #BELOW_BYTES /* a non-secure handler has had r0 to r3, so they hold nothing */
6:  msr primask, r3
    mov r0, r12
    b.n 1b
    .ltorg
    .size port_hook_in_states, . - port_hook_in_states

#if PORT_IS_WIDE
/* Comes before that for a fault, with nothing pushed and the handler in r12. If the main stack is
 * at its limit, a push would lock the processor up before the handler could lift the limit. */
    .section .text.limit, "ax", %progbits
    .arch armv8-m.main
FUNCTION(port_hook_at_limit)
    cmn lr, #256
    bcc.n 1f
    mrs r0, msplim
    adds r0, #HOOK_ROOM_BYTES
    cmp sp, r0
    blo.n 1f
    push {r0-r3, lr}
    mov r0, r12
    b.w port_hook_in_states
1:  bx r12
    .size port_hook_at_limit, . - port_hook_at_limit

/* Comes after port_miss_with_floats has saved the registers, for a driver that may use vectors. */
    .section .text.predicate, "ax", %progbits
FUNCTION(port_miss_with_predicate)
    .inst.w 0xeefd1a10 /* vmrs r1, p0 */
    .inst.w 0xf00fe001 /* lctp, as its loops fault unless whole vectors are chosen */
    push {r1, lr}
    bl squeezed_miss
    pop {r1, lr}
    .inst.w 0xeeed1a10 /* vmsr p0, r1 */
    bx lr
    .size port_miss_with_predicate, . - port_miss_with_predicate
    .object_arch armv7-m
#endif
