/* What runs before a handler that may switch tasks, miss, or let in another that does. It sees to
 * it that mepc holds no address that an eviction could leave stale, so the handler may keep that
 * value for as long as it likes, or never use it.
 *
 * A handler's stub makes a frame at sp, with ra in it, and calls one of the two entries. It then
 * takes ra and sp from the frame, and goes to the handler. The first entry is for a frame on the
 * interrupted stack, which leaves room for a gate's above it. The second is for one in the runtime's
 * RAM, which already has the interrupted sp. That is used only if paged code was running.
 *
 * The handler of an exception may read the instruction, step over it or try it again. So it gets a
 * copy, in a perch in the runtime's RAM, and what follows the copy leads back by name. */
#include "runtime/riscv/macros.inc"

#define FRAME_SP 4
#define FRAME_NAME 20
#define PUSHED_BYTES 48

/* An illegal instruction, and a load or a store that fails. None of those depends on its place. */
#define PERCHED_CAUSES 0xf4

/* After the copy and the way back: the name of its place, its task's sp, and while it is in use the
 * perch's own address. packer/riscv/port.c makes room for them. */
#define PERCH_NAME 20
#define PERCH_SP 24
#define PERCH_MARK 28
#define PERCH_BYTES 32
#define PERCHES 3

/* c.addi sp, -16. It follows a short copy, and so shows that the handler stepped by two bytes. */
#define SHORT_STEP 0x1141

    .section .text.hook, "ax", %progbits
FUNCTION(port_hook_pushed)
    sw a0, 8(sp)
    addi a0, sp, PUSHED_BYTES
    sw a0, FRAME_SP(sp)
    j 1f

/* The packer may make these give the spare register its value again. */
LABEL(port_hook_aside)
    .insn 4, 0x13
    .insn 4, 0x13
    sw a0, 8(sp)
1:  sw a1, 12(sp)
    csrr a0, mcause
    bgez a0, exception
    csrr a0, mepc
    lui a1, %hi(port_leaving)
    addi a1, a1, %lo(port_leaving)
    bltu a1, a0, 5f
    beq a1, a0, 2f
    lui a1, %hi(port_look_up)
    addi a1, a1, %lo(port_look_up)
    bltu a0, a1, 5f
    lui a0, %hi(port_look_again)
    addi a0, a0, %lo(port_look_again)
3:  csrw mepc, a0
4:  lw a0, 8(sp)
    lw a1, 12(sp)
    ret

exception:
    li a1, 8
    bgeu a0, a1, 4b
    li a1, PERCHED_CAUSES
    srl a1, a1, a0
    andi a1, a1, 1
    beqz a1, 4b
    csrr a0, mepc
    j 5f

/* A gate that has only its jump left is as good as there. */
2:  with_scratch port_arriving, mv a0, x0
5:  lui a1, %hi(squeezed_buffer)
    addi a1, a1, %lo(squeezed_buffer)
    sub a0, a0, a1
    lui a1, %hi(squeezed_buffer_bytes)
    addi a1, a1, %lo(squeezed_buffer_bytes)
    bgeu a0, a1, 4b

/* The pc, at offset a0 in the buffer, becomes a name. No table may hold that, as the task may be
 * deleted. So it goes on the task's own stack, where port_resume finds it. */
    sw a2, 16(sp)
    srli a1, a0, SQUEEZED_GRANULE_BITS
    addi a1, a1, 2
6:  addi a1, a1, -1
    lui a2, %hi(squeezed_granules - 1)
    add a2, a2, a1
    lbu a2, %lo(squeezed_granules - 1)(a2)
    neg a2, a2
    .rept 1 << (SQUEEZED_GRANULE_BITS - 2)
    add a2, a2, a1
    .endr
    slli a2, a2, 2
    bltu a0, a2, 6b
    sub a0, a0, a2
    lui a1, %hi(squeezed_buffer + HEADER_KEY)
    add a1, a1, a2
    lw a1, %lo(squeezed_buffer + HEADER_KEY)(a1)
    add a0, a0, a1
    csrr a1, mcause
    bgez a1, perch
    lw a1, FRAME_SP(sp)
    addi a1, a1, -GATE_BYTES
    sw a1, FRAME_SP(sp)
    sw a0, GATE_NAME(a1)
    lw a2, 16(sp)
    lui a0, %hi(port_resume)
    addi a0, a0, %lo(port_resume)
    j 3b

/* A task may never come back, so one that finds no other perch takes the last. */
perch:
    sw a0, FRAME_NAME(sp)
    lui a1, %hi(port_perches)
    addi a1, a1, %lo(port_perches)
    lw a2, FRAME_SP(sp)
    .rept PERCHES - 1
    lw a0, PERCH_MARK(a1)
    bne a0, a1, 7f
    lw a0, PERCH_SP(a1)
    beq a0, a2, 7f
    addi a1, a1, PERCH_BYTES
    .endr
7:  sw a1, PERCH_MARK(a1)
    sw a2, PERCH_SP(a1)
    lw a0, FRAME_NAME(sp)
    sw a0, PERCH_NAME(a1)
    lui a2, %hi(way_back)
    addi a2, a2, %lo(way_back)
    .irp at, 0, 4, 8, 12
    lw a0, \at(a2)
    sw a0, 4 + \at(a1)
    .endr
    csrr a2, mepc
    lhu a0, 0(a2)
    sh a0, 0(a1)
    not a0, a0
    andi a0, a0, 3
    lhu a2, 2(a2)
    beqz a0, 8f
    li a2, SHORT_STEP
8:  sh a2, 2(a1)
    fence.i
    lw a2, 16(sp)
    mv a0, a1
    j 3b

/* a0 is at the perch's name. If another task has taken the perch, the name is that of no unit. */
from_perch:
    sw a1, 4(sp)
    sw a2, 8(sp)
    lw a1, 0(a0)
    lw a2, PERCH_SP - PERCH_NAME(a0)
    sw zero, PERCH_MARK - PERCH_NAME(a0)
    addi a1, a1, 4
    sub a2, a2, sp
    addi a2, a2, -GATE_BYTES
    beqz a2, 2f
    addi a1, a1, -2
    addi a2, a2, -GATE_BYTES
    beqz a2, 1f
    li a1, -2
1:  .irp at, 0, 4, 8
    lw a2, \at(sp)
    sw a2, GATE_BYTES + \at(sp)
    .endr
    addi sp, sp, GATE_BYTES
2:  sw a1, GATE_NAME(sp)
    j port_resume_pushed

    .balign 4
    .option push
    .option norvc
way_back:
    addi sp, sp, -GATE_BYTES
    sw a0, 0(sp)
    lui a0, %hi(from_perch)
    jalr a0, %lo(from_perch)(a0)
    .option pop
    .size port_hook_pushed, . - port_hook_pushed
