/* A handler may evict the code that it interrupted, and a scheduler may keep that code's frame for
 * any time. So every exception starts here, and a place in the buffer that its frame holds becomes
 * a name, which is good wherever the unit is. Every return from an exception comes here too, and
 * the name, or the original address in a frame that the firmware built, becomes a place again.
 *
 * The gates run unmasked for a few instructions. Each such stretch is begun again or has its one
 * pointer into the buffer named, which is why this is part of gates.S. */
#define FRAME_R1 4
#define FRAME_R2 8
#define FRAME_LR 20
#define FRAME_PC 24
#define FRAME_XPSR 28
#define FRAME_BYTES 32
#define FRAME_FLOAT_BYTES 72

/* Numbers of bits: two of EXC_RETURN, and one of a frame's xPSR. */
#define TO_PROCESS 2
#define WITHOUT_FLOATS 4
#define PADDED 9

#define XPSR_CONTINUATION 0xfc00

/* The runtime and resident code lie at addresses that the removed text had, so a frame says in a
 * reserved bit which of the two its pc means. */
#define IS_PLACE 23

/* An interrupt often finds a gate, and its handler may replace the pc without a thought for that
 * bit. So a place in the runtime's first KB has a name too: this plus its offset. */
#define GATE_NAME 0xf0000000
#define GATE_NAME_BITS 10

#define HARD_FAULT 3
#define USAGE_FAULT 6

/* Moves a bit to the sign flag. Changes r0. */
.macro test_bit reg, bit
    lsls r0, \reg, #31 - \bit
.endm

/* `frame` points at the main stack, and afterwards at the frame that `exc_return` returns to. */
.macro find_frame frame, exc_return
    test_bit \exc_return, TO_PROCESS
    bpl.n 9f
    mrs \frame, psp
9:
.endm

/* r4 is the EXC_RETURN, and r6 points at the pc word. */
resume:
    adds r5, r6, #4
    find_frame r5, r4
    ldr r2, [r5, #FRAME_XPSR]
    test_bit r2, IS_PLACE
    bmi.n 1f
    movs r0, r7
    ldr r1, [r5, #FRAME_PC]
    movs r2, #0
    bl port_resolve
    if_not_zero r0, 2f
    ldr r1, [r5, #FRAME_PC]
    add_constant r1, r1, -GATE_NAME
    bcc.n leave
    address_of r0, .Lgates
    adds r0, r1
2:  str r0, [r5, #FRAME_PC]
    b.n leave
1:  change_bits bics, r2, (1 << IS_PLACE)
    str r2, [r5, #FRAME_XPSR]
    b.n leave

/* An exception that comes just as another starts or returns finds that one's frame unnamed too. So
 * this loops, with r4 at a frame, r5 the EXC_RETURN for the next or 0, and r6 above the frame. */
suspend:
    mov r5, lr
    add r6, sp, #PC_WORD + 4
name_frame:
    find_frame r6, r5
    movs r4, r6
    adds r6, #FRAME_BYTES
    ldr r1, [r4, #FRAME_XPSR]
    test_bit r1, PADDED
    bpl.n 1f
    adds r6, #4
1:
#if PORT_V7
    test_bit r5, WITHOUT_FLOATS
    bmi.n 1f
    adds r6, #FRAME_FLOAT_BYTES
1:
#endif
    movs r5, #0
    movs r0, r7
    ldr r1, [r4, #FRAME_PC]
    bl port_name
    ldr r1, [r4, #FRAME_PC]
    str r0, [r4, #FRAME_PC]
    cmp r0, r1
    bne.n in_buffer

    address_of r0, .Lgates
    subs r2, r1, r0
    cmp.n r2, #finish - .Lgates
    beq.n at_finish
#if !PORT_V7
    cmp.n r2, #finish_pop - .Lgates
    beq.n at_pop
#endif
    cmp.n r2, #unmasked - .Lgates
    beq.n at_finish
    cmp.n r2, #search - .Lgates
    bcc.n mark
    cmp.n r2, #THUMB_GATE_EXIT
    bcc.n search_again
#if !PORT_V7
    cmp.n r2, #exit_pushed - .Lgates
    bcc.n name_lr
    cmp.n r2, #exit_followed - .Lgates
    bcc.n exit_again
    cmp.n r2, #exit_unlinked - .Lgates
    bcc.n at_followed
#endif
    cmp.n r2, #slow - .Lgates
    bcc.n name_lr
    cmp.n r2, #trap - .Lgates
    bhi.n past_trap
    ldr r2, [r4, #FRAME_R2]
    bcc.n 1f
    mrs r0, ipsr
    subs r0, #HARD_FAULT
    cmp r0, #USAGE_FAULT - HARD_FAULT
    bhi.n 1f
/* This is the trap. It has no handler, and its own pc word holds its EXC_RETURN. */
    subs.n r1, #trap - finish
    str r1, [r4, #FRAME_PC]
    adds r4, #FRAME_LR
    movs r5, r4
    adds r6, #16
    b.n pass
1:  cmp r2, #FROM_EXIT
    bne.n mark
name_lr:
    ldr r1, [r4, #FRAME_LR]
    b.n name_return

#if !PORT_V7
exit_again:
    adds.n r0, #exit_pushed - .Lgates
    str r0, [r4, #FRAME_PC]
    b.n name_lr
#endif

past_trap:
#if !PORT_V7
    cmp.n r2, #further_end - .Lgates
    bcs.n mark
    cmp.n r2, #further - .Lgates
    bcs.n search_again
#endif
    cmp.n r2, #exception_masked - .Lgates
    bcs.n mark
    ldr r5, [r4, #FRAME_LR]
    b.n mark

/* An exit may be linked, or its unit may move, before the code goes on. So code that is inside one
 * is moved on to the gate. Nothing else in a unit is a `bl`. */
in_buffer:
    ldrh r2, [r1]
#if PORT_V7
    sub r2, #THUMB_EXIT_CALL + 1
    cmp r2, #(THUMB_TRAMPOLINE_V7 & 0xffff) - (THUMB_EXIT_CALL + 1)
    bne.n 1f
    ldrh r2, [r1, #2]
    cmp r2, #THUMB_TRAMPOLINE_V7 >> 16
    bne.n next_frame
    ldr r1, [r4, #FRAME_LR]
    b.n 2f
1:  adds r2, #1
    bne.n next_frame
    ldrh r2, [r1, #2]
    cmp r2, #0xf800
    bcc.n next_frame
    adds r1, #5
2:  address_of r0, exit_push
#else
    address_of r3, exit_push
    compare_constant r2, THUMB_EXIT_CALL
    bne.n 1f
    ldrh r2, [r1, #2]
    compare_constant r2, 0xf800
    bcc.n next_frame
    adds r1, #5
    b.n 3f
/* The trampoline pushes r0, and then has a word of two instructions and the gate's address. */
1:  adds r1, #2
    compare_constant r2, 0xb401
    beq.n 2f
    subs r1, #2
    subs r3, #2
2:  lsrs r1, #2
    lsls r1, #2
    ldr r2, [r1]
    compare_constant r2, THUMB_TRAMPOLINE_V6
    bne.n next_frame
    ldr r2, [r1, #4]
    compare_constant r2, (.Lgates + THUMB_GATE_EXIT + 1)
    bne.n next_frame
    ldr r1, [r4, #FRAME_LR]
3:  movs r0, r3
#endif
    str r0, [r4, #FRAME_PC]
name_return:
    bl name_exit
    str r1, [r4, #FRAME_LR]
    b.n mark

#if !PORT_V7
at_followed:
    ldr r0, [r4, #FRAME_R1]
    str r0, [r4, #FRAME_LR]
    b.n at_finish
/* A pop that is abandoned may have loaded r3, but the flags are in place. */
at_pop:
    ldr r0, [r4, #FRAME_XPSR]
    str r0, [r4, #12]
#endif
/* The pc word holds a place. If that can go stale, or is an EXC_RETURN, the gate starts again. */
at_finish:
    adds r6, #16
    ldm r6!, {r1}
    compare_constant r1, EXC_RETURN
    bcc.n 1f
    movs r5, r1
1:  movs r0, r7
    bl port_name
    movs r1, r0
    compare_constant r1, FIRMWARE_NAME
    bcc.n mark
    str r1, [r4, #FRAME_R2]
search_again:
    address_of r0, search
    str r0, [r4, #FRAME_PC]
#if PORT_V7
    ldr r1, [r4, #FRAME_XPSR]
    bic r1, #XPSR_CONTINUATION
    str r1, [r4, #FRAME_XPSR]
#endif
mark:
    ldr r1, [r4, #FRAME_PC]
    if_at_least r1, FIRMWARE_NAME, next_frame
    address_of r0, .Lgates
    subs r1, r0
    cmp.n r1, #trap - .Lgates /* its fault may be about to look for it */
    beq.n 1f
    lsrs r0, r1, #GATE_NAME_BITS
    bne.n 1f
    add_constant r1, r1, GATE_NAME
    str r1, [r4, #FRAME_PC]
    b.n next_frame
1:  ldr r1, [r4, #FRAME_XPSR]
    change_bits orrs, r1, (1 << IS_PLACE)
    str r1, [r4, #FRAME_XPSR]
next_frame:
    if_zero r5, 1f
    b.n name_frame
1:  mrs r0, ipsr
    subs r1, r7, #4
    ldr r1, [r1] /* port.vectors */
    lsls r0, #2
    ldr r2, [r1, r0]
    b.n own_pass
