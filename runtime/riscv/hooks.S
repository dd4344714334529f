/* What runs before a handler that may switch tasks, miss, or let in another that does. It sees to
 * it that mepc holds no address that an eviction could leave stale, so the handler may keep that
 * value for as long as it likes, or never use it.
 *
 * A handler's stub makes a frame at sp, with ra in it, and calls one of the two entries. It then
 * takes ra and sp from the frame, and goes to the handler. The first entry is for a frame on the
 * interrupted stack, which leaves room for a gate's above it. The second is for one in the runtime's
 * RAM, which already has the interrupted sp. That is used only if paged code was running.
 *
 * An exception is left as it is, as its handler may read the instruction and step over it. */
#include "runtime/riscv/macros.inc"

#define FRAME_SP 4
#define PUSHED_BYTES 48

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
    bgez a0, 4f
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
    lw a1, FRAME_SP(sp)
    addi a1, a1, -GATE_BYTES
    sw a1, FRAME_SP(sp)
    sw a0, GATE_NAME(a1)
    lw a2, 16(sp)
    lui a0, %hi(port_resume)
    addi a0, a0, %lo(port_resume)
    j 3b
    .size port_hook_pushed, . - port_hook_pushed
