/* Places that libraries enter, too close together for a 5-byte jump at each. */
#include "asm.inc"

/* Functions of 1, 1, 2, 3, 4, 1, 3, 2, 4 and 1 bytes, with no padding between them. */
function tiny_nothing_a
    ret
end tiny_nothing_a
function tiny_nothing_b
    ret
end tiny_nothing_b
function tiny_same_a
    xchg %eax, %edi
    ret
end tiny_same_a
function tiny_zero
    xor %eax, %eax
    ret
end tiny_zero
function tiny_next
    lea 1(%rdi), %eax
    ret
end tiny_next
function tiny_nothing_c
    ret
end tiny_nothing_c
function tiny_first
    mov (%rdi), %eax
    ret
end tiny_first
function tiny_jump
    jmp .Ltiny_second
end tiny_jump
function tiny_second
.Ltiny_second:
    mov 4(%rdi), %eax
    ret
end tiny_second
function tiny_nothing_d
    ret
end tiny_nothing_d

/* Calls the function at rdi 24 times, with return addresses 2 bytes apart. */
function call_24_times
    push %rbx
    .cfi_adjust_cfa_offset 8
    mov %rdi, %rbx
    .rept 24
    call *%rbx
    .endr
    pop %rbx
    .cfi_adjust_cfa_offset -8
    ret
end call_24_times

/* Calls the function at rdi 16 times, with return addresses 2 and 3 bytes apart. */
function call_16_times
    push %rbx
    .cfi_adjust_cfa_offset 8
    push %r12
    .cfi_adjust_cfa_offset 8
    push %rdi
    .cfi_adjust_cfa_offset 8
    mov %rdi, %r12
    mov %rsp, %rbx
    .rept 4
    call *(%rbx)
    call *%r12
    call *(%rsp)
    call *(%rbx)
    .endr
    pop %rdi
    .cfi_adjust_cfa_offset -8
    pop %r12
    .cfi_adjust_cfa_offset -8
    pop %rbx
    .cfi_adjust_cfa_offset -8
    ret
end call_16_times
