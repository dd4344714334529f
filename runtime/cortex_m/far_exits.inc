/* ARMv6-M can link an exit only within 2 KB. One whose target is in the buffer but further away
 * comes here each time, which saves it the way through the core. Any other goes on at `ask_core`.
 * The packer fills in the offset bits of a token at gate_offset_bits. */
#define UNIT_KEY 0xe0000000 /* IMAGE_WIDE_UNIT_KEY */
#define FAR_PC_WORD 28

far_exit:
    push {r0, r3, r4}
    mov r4, lr
    subs r4, #1
    bmi.n 3f /* it may be a name */
    ldrh r2, [r4, #2]
    lsls r2, #16
    ldrh r0, [r4]
    adds r2, r0
LABEL(gate_offset_bits)
    lsrs r1, r2, #1
    lsls r0, r1, #1
    subs r2, r0
    adds r1, r1
    ldr r0, =UNIT_KEY
    adds r1, r0
    ldr r0, gate_hash
    ands r0, r1
    ldr r3, gate_chains
    ldrh r0, [r3, r0]
    ldr r3, gate_buffer
    subs r3, #9 /* node 0 */
1:  adds r0, r0
    beq.n 3f
    adds r0, r3
    ldr r4, [r0, #4]
    cmp r4, r1
    beq.n 2f
    ldrh r0, [r0, #2]
    b.n 1b
2:  adds r0, r2
    mov r1, lr
    subs r1, r0, r1
    adds r1, #THUMB_EXIT_TOKEN + 1 - 4 /* the distance that a branch in the exit would hold */
    asrs r1, #SHORT_REACH_BITS
    adds r1, #1
    cmp r1, #1
    bls.n 3f
    adds r0, #1
    ldr r1, [sp, #FAR_PC_WORD]
    mov lr, r1
    str r0, [sp, #FAR_PC_WORD]
    pop {r0, r3, r4}
    b.n unmask
3:  pop {r0, r3, r4}
    movs r2, #FROM_EXIT
    b.n ask_core
