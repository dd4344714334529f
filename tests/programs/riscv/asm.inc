/* What the hand-written hazards share. */
.macro function name
    .section .text.\name, "ax", %progbits
    .balign 4
    .globl \name
    .type \name, %function
\name:
.endm

.macro end name
    .size \name, . - \name
.endm

/* Saves ra, s0 and s1. */
.macro enter
    addi sp, sp, -16
    sw ra, 12(sp)
    sw s0, 8(sp)
    sw s1, 4(sp)
.endm

.macro leave
    lw ra, 12(sp)
    lw s0, 8(sp)
    lw s1, 4(sp)
    addi sp, sp, 16
    ret
.endm

#ifdef __riscv_32e
#define TEMPORARIES t0, t1, t2
#define OTHERS_THAN_T2 a1, a2, a3, a4, a5, t0, t1
#else
#define TEMPORARIES t0, t1, t2, t3, t4, t5, t6
#define OTHERS_THAN_T2 a1, a2, a3, a4, a5, t0, t1, a6, a7, t3, t4, t5, t6
#endif
