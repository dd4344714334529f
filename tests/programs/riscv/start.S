/* Start-up code as it is often written for RISC-V: with labels that have no type and no size. */
    .section .text.start, "ax", %progbits
    .globl _start
_start:
    .option push
    .option norelax
    la gp, __global_pointer$
    .option pop
    la sp, stack_top
    la tp, thread_locals
    la t0, unexpected
    csrw mtvec, t0
#ifdef __riscv_flen
    li t0, 1 << 13
    csrs mstatus, t0
#endif
    la a0, data_start
    la a1, data_end
    la a2, data_image
copy:
    bgeu a0, a1, copied
    lw a3, 0(a2)
    sw a3, 0(a0)
    addi a0, a0, 4
    addi a2, a2, 4
    j copy
copied:
    la a0, bss_start
    la a1, bss_end
clear:
    sw zero, 0(a0)
    addi a0, a0, 4
    bltu a0, a1, clear
    call board_run_main

    .balign 4
unexpected:
    la sp, stack_top
    li a0, 70
    tail _exit
