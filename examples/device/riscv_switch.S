/* The scheduler's trap handler for RV32I. A suspended task's stack holds its registers, each at its
 * number, with mepc in place of x0 and mstatus in place of sp. gp and tp are the same in all tasks.
 */
#define FRAME_BYTES 128

.macro each_register operation
    .irp number, 1, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
    \operation x\number, 4 * \number(sp)
    .endr
.endm

    .section .text.kernel_call, "ax", %progbits
    .globl kernel_call
    .type kernel_call, %function
kernel_call:
    ecall
    ret
    .size kernel_call, . - kernel_call

    .section .text.kernel_trap_entry, "ax", %progbits
    .balign 4
    .globl kernel_trap_entry
    .type kernel_trap_entry, %function
kernel_trap_entry:
    addi sp, sp, -FRAME_BYTES
    each_register sw
    csrr t0, mepc
    sw t0, 0(sp)
    csrr t0, mstatus
    sw t0, 8(sp)
    mv a0, sp
    call kernel_trap
    mv sp, a0
    lw t0, 0(sp)
    csrw mepc, t0
    lw t0, 8(sp)
    csrw mstatus, t0
    each_register lw
    addi sp, sp, FRAME_BYTES
    mret
    .size kernel_trap_entry, . - kernel_trap_entry
