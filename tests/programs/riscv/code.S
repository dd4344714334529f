/* RV32 code that a compiler seldom makes. code.c says what each function returns. */
#include "asm.inc"

    .section .rodata.words, "a", %progbits
    .balign 4
words:
    .word 100, 23

    .section .bss.cell, "aw", %nobits
    .balign 4
cell:
    .zero 4

/* One high half serves two low ones, with a call that evicts and a branch between them. */
function parted_pair
    enter
    .option push
    .option norelax
    mv s1, a0
1:  auipc s0, %pcrel_hi(words)
    call churn
    lw a0, %pcrel_lo(1b)(s0)
    beqz s1, 2f
    addi a1, s0, %pcrel_lo(1b)
    lw a1, 4(a1)
    add a0, a0, a1
    .option pop
2:  leave
end parted_pair

/* The low half comes before the high one in the text, and is a store's. */
function backward_pair
    .option push
    .option norelax
    j 2f
1:  sw a0, %pcrel_lo(2f)(a1)
    lw a0, cell
    ret
2:  auipc a1, %pcrel_hi(cell)
    j 1b
    .option pop
end backward_pair

/* A pair in one block that is not side by side, and one whose low half is a call. */
function spread_pair
    enter
    .option push
    .option norelax
1:  auipc a1, %pcrel_hi(words + 4)
    slli a0, a0, 1
    lw a1, %pcrel_lo(1b)(a1)
    add a0, a0, a1
2:  auipc a2, %pcrel_hi(add_one)
    addi a0, a0, 10
    jalr ra, %pcrel_lo(2b)(a2)
    .option pop
    leave
end spread_pair

function add_one
    addi a0, a0, 1
    ret
end add_one

function triple_by_t0
    slli a1, a0, 1
    beqz a0, 1f
    add a0, a0, a1
1:  jr t0
end triple_by_t0

/* As libgcc's remainder does, the second keeps its return address in t0 across a call. */
function link_through_t0
    jal t0, triple_by_t0
    j keep_return_in_t0
end link_through_t0

function keep_return_in_t0
    mv t0, ra
    call add_one
    jr t0
end keep_return_in_t0

function call_through_ra
    enter
    la ra, add_one
    jalr ra
    leave
end call_through_ra

/* Every temporary holds a value across a call, across branches, and into a callee. */
function live_temporaries
    enter
    .irp reg, TEMPORARIES
    addi a0, a0, 1
    mv \reg, a0
    .endr
    jal count_down
    jal sum_temporaries
    leave
end live_temporaries

function count_down
    addi a0, a0, -1
    bgtz a0, count_down
    ret
end count_down

function sum_temporaries
    .irp reg, TEMPORARIES
    beqz \reg, 1f
    add a0, a0, \reg
1:
    .endr
    ret
end sum_temporaries

/* All but one temporary hold a value through more code than a small buffer does. */
function live_registers
    .set count, 0
    .irp reg, OTHERS_THAN_T2
    .set count, count + 1
    addi \reg, a0, count
    .endr
    .rept 6
    .irp reg, OTHERS_THAN_T2
    add \reg, \reg, \reg
    beqz \reg, 1f
    add a0, a0, \reg
1:
    .endr
    .endr
    ret
end live_registers

.macro cases
10: li a0, 11
    ret
11: li a0, 22
    ret
12: li a0, 33
    ret
.endm

function switch_absolute
    la a1, 1f
    slli a0, a0, 2
    add a0, a0, a1
    lw a0, 0(a0)
    jr a0
    cases
end switch_absolute
    .section .rodata.absolute, "a", %progbits
    .balign 4
1:  .word 10b, 11b, 12b

function switch_relative
    la a1, 1f
    slli a0, a0, 2
    add a0, a0, a1
    lw a0, 0(a0)
    add a0, a0, a1
    jr a0
    cases
end switch_relative
    .section .rodata.relative, "a", %progbits
    .balign 4
1:  .word 10b - 1b, 11b - 1b, 12b - 1b

function switch_by_bytes
    la a1, 1f
    add a0, a0, a1
    lbu a0, 0(a0)
    la a1, 10f
    add a0, a0, a1
    jr a0
    cases
end switch_by_bytes
    .section .rodata.bytes, "a", %progbits
1:  .byte 10b - 10b, 11b - 10b, 12b - 10b

/* It steps into a row of jumps from its own pc. */
function switch_by_pc
    .option push
    .option norvc
    auipc a1, 0
    slli a0, a0, 2
    add a1, a1, a0
    jr 16(a1)
    j 10f
    j 11f
    j 12f
    .option pop
    cases
end switch_by_pc

/* Its constant would be a jump far out of it, were it an instruction. */
function word_in_code
    lw a0, 1f
    ret
    .balign 4
1:  .word 0x4000006f
end word_in_code

/* Zbb's clz, which QEMU has. */
function vendors_instruction
    .insn i 0x13, 1, a0, a0, 0x600
    ret
end vendors_instruction

#ifdef __riscv_atomic
/* Adds a1 to the word at a0, and returns how many tries that took. */
function reserved_add
    li a2, 0
1:  addi a2, a2, 1
    lr.w a3, (a0)
    beqz a1, 2f
    add a3, a3, a1
2:  sc.w a3, a3, (a0)
    bnez a3, 1b
    mv a0, a2
    ret
end reserved_add
#endif
