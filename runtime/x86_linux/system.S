/* The functions of system.h, by the System V calling convention. */
    .text
    .globl system_call, system_thread_pointer
    .hidden system_call, system_thread_pointer

system_call:
    mov %rdi, %rax
    mov %rsi, %rdi
    mov %rdx, %rsi
    mov %rcx, %rdx
    mov %r8, %r10
    mov %r9, %r8
    mov 8(%rsp), %r9
    syscall
    ret

system_thread_pointer:
    mov %fs:0, %rax
    ret

    .section .note.GNU-stack, "", @progbits
