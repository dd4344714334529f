/*
 * Data in the text section. Each read_ function returns element rdi of a table of four longs,
 * which holds bytes that decode as branches, as half an instruction, and as nothing at all.
 */
#include "asm.inc"

.macro table
    .quad 0xc3fdeb00000001e8, 0x0706050403020100, 0x90909090c3c03148, 0xb848ffff0f0f6160
.endm

.macro read label
    lea \label(%rip), %rax
    mov (%rax,%rdi,8), %rax
.endm

function read_named_object
    read named_object
    ret
end read_named_object

    .type named_object, @object
named_object:
    table
    .size named_object, . - named_object

function read_unnamed_gap
    read .Lgap
    ret
end read_unnamed_gap

.Lgap:
    table

function read_after_return
    read 1f
    ret
1:  table
end read_after_return

function read_jumped_over
    jmp 2f
1:  table
2:  read 1b
    ret
end read_jumped_over

/* Loads each element straight from the text, without taking the table's address. */
function read_literal_pool
    mov 1f(%rip), %rax
    cmp $1, %rdi
    cmove 1f + 8(%rip), %rax
    cmp $2, %rdi
    cmove 1f + 16(%rip), %rax
    cmova 1f + 24(%rip), %rax
    ret
1:  table
end read_literal_pool

/* Only a pointer in the data section leads to this table. */
function read_through_pointer
    mov .Lpointer(%rip), %rax
    mov (%rax,%rdi,8), %rax
    ret
.Lpointed_at:
    table
end read_through_pointer

/* The callee finds the table by its return address, and returns past it. */
function read_after_call
    call read_at_return_address
    table
    ret
end read_after_call

function read_at_return_address
    mov (%rsp), %rax
    mov (%rax,%rdi,8), %rax
    addq $32, (%rsp)
    ret
end read_at_return_address

/* A switch whose table lies between its jump and its cases. Returns 4 - rdi. */
function switch_in_text
    xor %eax, %eax
    lea 9f(%rip), %rdx
    movslq (%rdx,%rdi,4), %rcx
    add %rdx, %rcx
    jmp *%rcx
9:  .long 1f - 9b, 2f - 9b, 3f - 9b, 4f - 9b
1:  inc %eax
2:  inc %eax
3:  inc %eax
4:  inc %eax
    ret
end switch_in_text

/* Returns byte rdi of a table that decodes as four pushes, in a function that jumps indirectly. */
function read_plausible_code
    lea 2f(%rip), %rdx
    jmp *%rdx
1:  .byte 0x50, 0x51, 0x52, 0x53
3:  ret
2:  lea 1b(%rip), %rax
    movzbl (%rax,%rdi), %eax
    jmp 3b
end read_plausible_code

/* The same with two pushes, a return and a push, which the code before it jumps over. */
function read_plausible_function
    lea 1f(%rip), %rax
    movzbl (%rax,%rdi), %eax
    lea 2f(%rip), %rdx
    test %rdi, %rdi
    jz 2f
    jmp *%rdx
1:  .byte 0x50, 0x51, 0xc3, 0x53
2:  ret
end read_plausible_function

/* Returns rdi, by first writing it into its own instruction through a pointer. */
    .section .patched, "awx", @progbits
function patch_self
    mov .Lpatched_pointer(%rip), %rax
    mov %edi, 1(%rax)
    jmp .Lpatched
.Lpatched:
    mov $0, %eax
    ret
end patch_self

    .data
    .p2align 3
.Lpatched_pointer:
    .quad .Lpatched
    .p2align 3
.Lpointer:
    .quad .Lpointed_at
