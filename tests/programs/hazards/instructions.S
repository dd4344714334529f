/* Instructions and layouts that are awkward to move. Arguments and results are longs. */
#include "asm.inc"

/* 9 KB without a branch, a third of it relative to rip. Returns 7 * 500 + 500 * rdi. */
function straight_line
    xor %eax, %eax
    .rept 500
    add .Lseven(%rip), %rax
    lea (%rax,%rdi), %rax
    .byte 0x0f, 0x1f, 0x80, 0, 0, 0, 0
    .endr
    ret
end straight_line

/* Adds 1 to the long at rdi, with the lock prefix only if rsi is not zero, rdx times. */
function add_maybe_locked
0:  test %rsi, %rsi
    je 1f
    lock
1:  incq (%rdi)
    dec %rdx
    jnz 0b
    mov (%rdi), %rax
    ret
end add_maybe_locked

/* Jumps into the middle of an instruction if rdi is zero. Returns 1 then, and otherwise 0. */
function enter_mid_instruction
    xor %eax, %eax
    test %rdi, %rdi
    jz 1f + 1
1:  mov $0x9090c0ff, %ecx /* the operand is inc %eax; nop; nop */
    ret
end enter_mid_instruction

/* These four branches have only an 8-bit form. Returns 3 * rdi, or -1 if rdi is zero. */
function count_with_loop
    mov %rdi, %rcx
    mov $-1, %rax
    jrcxz 2f
    xor %eax, %eax
1:  add $3, %rax
    filler 108
    loop 1b
2:  ret
end count_with_loop

/* Returns what is left of a count of 10 when a running number reaches rdi. */
function search_with_loopne
    mov $10, %ecx
    xor %eax, %eax
1:  inc %rax
    cmp %rdi, %rax
    filler 112
    loopne 1b
    mov %rcx, %rax
    ret
end search_with_loopne

/* Returns what is left of a count of 10 after the trailing zero bits of rdi and one more. */
function search_with_loope
    mov $10, %ecx
1:  test $1, %dil
    pushfq
    shr %rdi
    popfq
    loope 1b
    mov %rcx, %rax
    ret
end search_with_loope

/* Returns whether the low half of rdi is zero. */
function test_with_jecxz
    mov %rdi, %rcx
    mov $1, %eax
    jecxz 1f
    filler 120
    xor %eax, %eax
1:  ret
end test_with_jecxz

/* Operands relative to rip that are followed by an immediate, pushed, or vectors. Returns 1259. */
function rip_operands
    movq $1000, .Lcell(%rip)
    addb $5, .Lcell(%rip)
    addw $200, .Lcell(%rip)
    imul $6, .Lseven(%rip), %rax
    pushq .Lcell(%rip)
    popq .Lcell + 8(%rip)
    pshufd $0x4e, .Lcell(%rip), %xmm0
    movq %xmm0, %rcx
    add %rcx, %rax
    cmpq $7, .Lseven(%rip)
    jne 1f
    lock addq $12, .Lcell(%rip)
    add .Lcell(%rip), %rax
    sub .Lcell + 8(%rip), %rax
1:  ret
end rip_operands

/* Returns the difference between rip as a call pushes it and as lea computes it: 0. */
function read_own_address
    call 1f
1:  pop %rax
    lea 1b(%rip), %rcx
    sub %rcx, %rax
    ret
end read_own_address

/* Branches with prefixes that mean nothing, and a return that drops an argument. Returns rdi + 1. */
function prefixed_branches
    endbr64
    push %rdi
    .byte 0xf2 /* bnd, which newer assemblers refuse by name */
    call 2f
    test %rax, %rax
    .byte 0x3e
    jnz 1f
    ud2
1:  .byte 0xf2
    jmp 3f
2:  mov 8(%rsp), %rax
    inc %rax
    ret $8
3:  rep ret
end prefixed_branches

/* Has no return of its own: it runs into the next function. Returns rdi + 30. */
function fall_into_next
    add $10, %rdi
end fall_into_next

function fallen_into
    lea 20(%rdi), %rax
    ret
end fallen_into

/* A conditional tail call. Returns rdi + 20, or 0 if rdi is zero. */
function tail_call_unless_zero
    xor %eax, %eax
    test %rdi, %rdi
    jnz fallen_into
    ret
end tail_call_unless_zero

/* Asks the kernel for the process id, with no library in between. */
function raw_getpid
    mov $39, %eax
    syscall
    ret
end raw_getpid

    .data
    .p2align 4
.Lcell:
    .quad 0, 0
.Lseven:
    .quad 7
