/* Switch tables in each layout. Every function maps a case number in rdi to a value in rax. */
#include "asm.inc"

/* Cases that run into each other, so only the table says where each begins. Case n gives 4 - n. */
.macro cases prefix
\prefix\()0:
    inc %eax
\prefix\()1:
    inc %eax
\prefix\()2:
    inc %eax
    filler 80
\prefix\()3:
    inc %eax
    ret
.endm

.macro jump_relative table
    lea \table(%rip), %rdx
    movslq (%rdx,%rdi,4), %rcx
    add %rdx, %rcx
    notrack jmp *%rcx
.endm

.macro relative_table table, prefix
    .p2align 2
\table:
    .long \prefix\()0 - \table, \prefix\()1 - \table, \prefix\()2 - \table, \prefix\()3 - \table
.endm

function switch_absolute
    xor %eax, %eax
#ifdef __PIC__
    lea .Labsolute_table(%rip), %rdx
    jmp *(%rdx,%rdi,8)
#else
    jmp *.Labsolute_table(,%rdi,8)
#endif
    cases .Labsolute
end switch_absolute

function switch_relative
    xor %eax, %eax
    jump_relative .Lrelative_table
    cases .Lrelative
end switch_relative

/* Uses the table, and so the cases, of switch_relative. */
function switch_shared
    mov $100, %eax
    jump_relative .Lrelative_table
end switch_shared

function switch_cold
    xor %eax, %eax
    jump_relative .Lcold_table
.Lcold0:
    inc %eax
.Lcold1:
    add $2, %eax
    jmp .Lcold3
.Lback_from_cold:
    ret
end switch_cold

/* No table at all: the cases are two bytes apart. */
function switch_computed
    xor %eax, %eax
    lea .Lcomputed0(%rip), %rdx
    lea (%rdx,%rdi,2), %rdx
    jmp *%rdx
    cases .Lcomputed
end switch_computed

    .section .text.unlikely, "ax", @progbits
    .type switch_cold.cold, @function
switch_cold.cold:
    .cfi_startproc
.Lcold2:
    inc %eax
.Lcold3:
    inc %eax
    filler 80
    jmp .Lback_from_cold
end switch_cold.cold

    .section .data.rel.ro, "aw"
    .p2align 3
.Labsolute_table:
    .quad .Labsolute0, .Labsolute1, .Labsolute2, .Labsolute3

    .section .rodata
    relative_table .Lrelative_table, .Lrelative
    relative_table .Lcold_table, .Lcold
