/* Trap handlers as RISC-V firmware has them. Each calls on_trap of traps.c. */
#include "asm.inc"

#ifdef __riscv_32e
#define CALLERS 1, 5, 6, 7, 10, 11, 12, 13, 14, 15
#define CALLEES 8, 9
#else
#define CALLERS 1, 5, 6, 7, 10, 11, 12, 13, 14, 15, 16, 17, 28, 29, 30, 31
#define CALLEES 8, 9, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27
#endif

.macro each operation, numbers:vararg
    .irp number, \numbers
    \operation x\number, 4 * \number(sp)
    .endr
.endm

/* It saves all of a task, with mepc in place of x0 and mstatus in place of sp, and goes on with the
 * frame that on_trap returns. */
.macro whole_handler
    addi sp, sp, -128
    each sw, CALLERS, CALLEES
    csrr t0, mepc
    sw t0, 0(sp)
    csrr t0, mstatus
    sw t0, 8(sp)
    mv a0, sp
    call on_trap
    mv sp, a0
    lw t0, 8(sp)
    csrw mstatus, t0
    lw t0, 0(sp)
    csrw mepc, t0
    each lw, CALLERS, CALLEES
    addi sp, sp, 128
.endm

/* It has no type, and no size. */
    .section .text.switching_entry, "ax", %progbits
    .balign 4
    .globl switching_entry
switching_entry:
    whole_handler
    mret

/* It never reads mepc, and so counts on that to stay as it is. */
function plain_entry
    addi sp, sp, -128
    each sw, CALLERS
    li a0, 0
    call on_trap
    each lw, CALLERS
    addi sp, sp, 128
    mret
end plain_entry

/* It has a stack of its own in mscratch, and does not trust the one that it is entered with. */
function swapping_entry
    csrrw sp, mscratch, sp
    addi sp, sp, -128
    each sw, CALLERS
    li a0, 0
    call on_trap
    each lw, CALLERS
    addi sp, sp, 128
    csrrw sp, mscratch, sp
    mret
end swapping_entry

/* Its slots lead to a function, to a local label, and to itself. */
    .section .text.vector_table, "ax", %progbits
    .option push
    .option norvc
    .balign 256
    .globl vector_table
vector_table:
    j switching_entry
    j .
    j .
    j plain_entry
    j .
    j .
    j .
    j 1f
    .option pop
1:  whole_handler
    mret

/* Spins with no usable stack until the word at a0 is not zero. */
function spin_without_stack
    mv a1, sp
    lui sp, 0
1:  lw a2, 0(a0)
    beqz a2, 1b
    mv sp, a1
    ret
end spin_without_stack

/* The handler steps over the load, and puts its value in a0. */
function load_from_nowhere
    addi a0, a0, 1
    lw a0, 0(zero)
    addi a0, a0, 1
    ret
end load_from_nowhere

/* The same with a load from the address in a1, which is of two bytes where those exist. */
function load_from
    addi a0, a0, 1
    lw a0, 0(a1)
    addi a0, a0, 1
    ret
end load_from
