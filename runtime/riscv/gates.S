/* The ways into paged code. formats/image/riscv_fixups.h says what each is given. All keep every
 * register but the scratch, and leave the stack as it was before the frame was pushed.
 *
 * The look-up runs with interrupts on. From port_look_up to port_leaving the frame is whole and
 * nothing else matters, so a hook can send it to port_look_again if a unit may have left. */
#include "runtime/riscv/macros.inc"

#define RETURN_STATE 0x1880 /* machine mode, and interrupts on */
#define WERE_INTERRUPTS_ON 0x80

/* Changes a2. */
.macro unless_evictions_are count, otherwise
    lui a2, %hi(squeezed_state + STATE_EVICTIONS)
    lw a2, %lo(squeezed_state + STATE_EVICTIONS)(a2)
    bne a2, \count, \otherwise
.endm

/* With a name in a0, leaves its unit's header in a1 and its offset in a0. Changes a2. Given a
 * count of evictions, it follows no link that a later one may have spoiled. */
.macro look_up missed, count, spoiled
    lui a1, %hi(squeezed_state + STATE_CHAIN_MASK)
    addi a1, a1, %lo(squeezed_state + STATE_CHAIN_MASK)
    lw a2, 0(a1)
    slli a2, a2, SQUEEZED_OFFSET_BITS - 3
    and a2, a2, a0
    srli a2, a2, SQUEEZED_OFFSET_BITS - 3
    add a1, a1, a2
    addi a1, a1, STATE_BYTES - STATE_CHAIN_MASK
9:  lw a1, 0(a1)
    beqz a1, \missed
    .ifnb \count
    unless_evictions_are \count, \spoiled
    .endif
    lw a2, HEADER_KEY(a1)
    xor a2, a2, a0
    srli a2, a2, SQUEEZED_OFFSET_BITS
    bnez a2, 9b
    andi a0, a0, (1 << SQUEEZED_OFFSET_BITS) - 2
.endm

.macro pop_gate
    lw a0, 0(sp)
    lw a1, 4(sp)
    lw a2, 8(sp)
    addi sp, sp, GATE_BYTES
.endm

.macro each_upper operation
    .irp number, 16, 17, 28, 29, 30, 31
    \operation x\number, 4 * ((\number + 4) % 8)(sp)
    .endr
.endm

.macro each_float operation, width
    .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
    \operation f\number, 16 + \width * \number(sp)
    .endr
.endm

    .section .text.gates, "ax", %progbits
FUNCTION(port_way_return)
    addi sp, sp, -GATE_BYTES
    sw a0, 0(sp)
    andi a0, ra, 1
    beqz a0, 1f
    mv a0, ra
LABEL(port_way_named)
    sw a0, GATE_NAME(sp)
    sw a1, 4(sp)
    sw a2, 8(sp)
LABEL(port_look_up)
    look_up 2f
    with_scratch port_found, add x0, a1, a0
    pop_gate
    with_scratch port_leaving, jr x0

1:  lw a0, 0(sp)
    addi sp, sp, GATE_BYTES
    ret

2:  mv a1, ra
    jal bring
LABEL(port_look_again)
    lw a0, GATE_NAME(sp)
    j port_look_up

/* Loads the unit of the name in a0, with an aligned stack. It goes back with a1 in ra. */
bring:
    mv a2, sp
    andi sp, sp, -16
    addi sp, sp, -48
    sw a1, 0(sp)
    sw a2, 4(sp)
    sw a3, 8(sp)
    sw a4, 12(sp)
    sw a5, 16(sp)
    sw t0, 20(sp)
    sw t1, 24(sp)
    sw t2, 28(sp)
    sw ra, 32(sp)
    jal port_miss
    lw ra, 0(sp)
    lw a3, 8(sp)
    lw a4, 12(sp)
    lw a5, 16(sp)
    lw t0, 20(sp)
    lw t1, 24(sp)
    lw t2, 28(sp)
    lw a1, 32(sp)
    lw sp, 4(sp)
    jr a1
    .size port_way_return, . - port_way_return

/* An interrupted task goes on here, with a gate's frame that has only the name. Every register is
 * the program's, so the way back is an mret. What that changes, the interrupt had changed already.
 * A chain may be long, so interrupts are masked only once the unit is found. */
    .section .text.resume, "ax", %progbits
    .balign 4
FUNCTION(port_resume)
    sw a0, 0(sp)
    sw a1, 4(sp)
    sw a2, 8(sp)
LABEL(port_resume_pushed)
1:  addi sp, sp, -GATE_BYTES
    sw a3, 0(sp)
2:  lui a3, %hi(squeezed_state + STATE_EVICTIONS)
    lw a3, %lo(squeezed_state + STATE_EVICTIONS)(a3)
    lw a0, GATE_BYTES + GATE_NAME(sp)
    look_up 5f, a3, 2b
    add a1, a1, a0
    csrrci a0, mstatus, INTERRUPTS_ON
    andi a0, a0, INTERRUPTS_ON
    unless_evictions_are a3, 4f
    csrw mepc, a1
    li a1, RETURN_STATE
    csrs mstatus, a1
    bnez a0, 3f
    li a1, WERE_INTERRUPTS_ON
    csrc mstatus, a1
3:  lw a3, 0(sp)
    addi sp, sp, GATE_BYTES
    pop_gate
    mret
4:  csrs mstatus, a0
    j 2b
5:  unless_evictions_are a3, 2b
    lw a3, 0(sp)
    addi sp, sp, GATE_BYTES
    mv a1, ra
    jal bring
    j 1b
    .size port_resume, . - port_resume

/* port_miss for a hart with 32 registers, which the firmware's driver may use. */
    .section .text.upper, "ax", %progbits
FUNCTION(port_miss_with_upper)
    addi sp, sp, -32
    sw ra, 28(sp)
    each_upper sw
    jal port_miss_inside_upper
    each_upper lw
    lw ra, 28(sp)
    addi sp, sp, 32
    ret
    .size port_miss_with_upper, . - port_miss_with_upper

/* squeezed_miss for a driver that may use the floating-point unit. While that is off, its registers
 * hold nothing. Some calling conventions save none of them, so all are saved here. */
.macro miss_with_floats name, store, load, width
    .section .text.\name, "ax", %progbits
    .globl \name
    .type \name, %function
\name:
    csrr a1, mstatus
    slli a1, a1, 17
    srli a1, a1, 30
    bnez a1, 1f
    j squeezed_miss
1:  addi sp, sp, -(16 + 32 * \width)
    sw ra, 0(sp)
    frcsr a1
    sw a1, 4(sp)
    each_float \store, \width
    jal squeezed_miss
    each_float \load, \width
    lw a1, 4(sp)
    fscsr a1
    lw ra, 0(sp)
    addi sp, sp, 16 + 32 * \width
    ret
    .size \name, . - \name
.endm
    .option push
    .option arch, +d
    miss_with_floats port_miss_with_floats, fsw, flw, 4
    miss_with_floats port_miss_with_doubles, fsd, fld, 8
    .option pop

/* For RAM that start-up code does not clear. The packer writes it: see put_reset there. */
    .section .text.reset, "ax", %progbits
    .balign 4
FUNCTION(port_reset)
    .rept STATE_BYTES / 4 + 5
    .insn 4, 0x13
    .endr
    .size port_reset, . - port_reset

#ifndef __riscv_mul
    .section .text.multiply, "ax", %progbits
FUNCTION(__mulsi3)
    mv a2, a0
    li a0, 0
1:  andi a3, a1, 1
    beqz a3, 2f
    add a0, a0, a2
2:  srli a1, a1, 1
    slli a2, a2, 1
    bnez a1, 1b
    ret
    .size __mulsi3, . - __mulsi3
#endif
