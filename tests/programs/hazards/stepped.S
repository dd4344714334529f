/*
 * Each way_ function takes one way through the runtime where no flags are live, which a paired
 * image has quicker code for. It returns a sum of all that the way must keep: WAY_SUM in stepped.c.
 */
#include "asm.inc"

/* Starts stepping if its argument is not 0. */
.macro begin name
function \name
    push %rbx
    call set_trap_flag
    mov $1, %eax
    mov $20, %ecx
    mov $300, %edx
    mov $4000, %r11d
.endm

.macro finish name
    add %rcx, %rax
    add %rdx, %rax
    add %r11, %rax
    pop %rbx
    ret
end \name
.endm

function set_trap_flag
    add $0, %edi
    shl $8, %edi
    pushfq
    or %rdi, (%rsp)
    popfq
    ret
end set_trap_flag

.macro table_of label
    .pushsection .rodata
    .p2align 2
8:  .long \label - 8b
    .popsection
.endm

.macro switch register
    lea 8b(%rip), %rsi
    movslq (%rsi), \register
    add %rsi, \register
    jmp *\register
    ud2
.endm

begin way_switch
    table_of 1f
    switch %r9
1:  table_of 2f
    switch %rcx
2:  mov $20, %ecx
finish way_switch

/* The same in the red zone, and then through a pointer that lies there. */
begin way_deep_switch
    mov %rax, -8(%rsp)
    mov %rdx, -24(%rsp)
    table_of 1f
    switch %rax
1:  lea 2f(%rip), %rsi
    mov %rsi, -16(%rsp)
    add $0, %edi
    jmp *-16(%rsp)
    ud2
2:  mov -8(%rsp), %rax
    sub -24(%rsp), %rax
    add $300, %rax
finish way_deep_switch

/* Would show if it ran twice, or not at all. */
function add_two
    add $2, %rax
    ret
end add_two

begin way_calls
    sub $4, %rax
    call add_two
    lea add_two(%rip), %rsi
    call *%rsi
finish way_calls

/* Each branch leads to another unit. */
begin way_branches
    cmp $1, %eax
    je branch_away
    ud2
.Lback:
finish way_branches

function branch_away
    cmp $20, %ecx
    je .Lback
    ud2
end branch_away

/* Returns the next number of a series, so that a call that ran twice would show. */
function next_by_tail_call
    jmp next_number@PLT
end next_by_tail_call

/* With room for a pad, with none, and by a tail call. */
begin way_library
    call next_number@PLT
    call next_number@PLT
    mov %rax, %rbx
    sub %rax, %rbx
    add %rax, %rbx
    call next_by_tail_call
    sub %rbx, %rax
    mov $20, %ecx
    mov $300, %edx
    mov $4000, %r11d
finish way_library

/* A handler for single steps. It is not paged, so the runtime sees only the last of them. It has a
 * frame of its own, like a library's, so that exits from paged code stay linked. */
function count_down
0:  movzbl 0b(%rip), %eax
    decq steps_to_go(%rip)
    jnz 1f
    push %rax
    call after_steps
    pop %rax
1:  ret
end count_down

/* Where the program waits while its context is put aside. */
function wait_here
    ud2
end wait_here
