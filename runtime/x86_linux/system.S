/* The functions of system.h, by the System V calling convention. */
    .text
    .globl system_call, system_read_tls, system_call_on_stack
    .hidden system_call, system_read_tls, system_call_on_stack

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

system_read_tls:
    mov %fs:(%rdi), %eax
    ret

system_call_on_stack:
    push %rbx
    mov %rsp, %rbx
    mov %rdx, %rsp
    call *%rsi
    mov %rbx, %rsp
    pop %rbx
    ret

    .section .note.GNU-stack, "", @progbits
