/* Functions that pass flags where compilers never do. Each caller returns 1 if they arrived. */
#include "asm.inc"

/* They set a flag that no search of the runtime's would leave set. */
function set_carry
    add $0, %eax
    stc
    ret
end set_carry

function set_carry_by_tail_call
    add $0, %eax
    jmp set_carry_further
end set_carry_by_tail_call

function set_carry_further
    add $0, %eax
    stc
    ret
end set_carry_further

function set_carry_by_pointer
    add $0, %eax
    stc
    ret
end set_carry_by_pointer

function keep_carry
    mov $0, %eax
    ret
end keep_carry

function read_carry
    setc %al
    movzbl %al, %eax
    ret
end read_carry

.macro caller name, first, second, third
function \name
    \first
    \second
    \third
    jmp read_carry
end \name
.endm

caller flags_from_callee, "call set_carry"
caller flags_from_tail_callee, "call set_carry_by_tail_call"
caller flags_from_pointer, "lea set_carry_by_pointer(%rip), %rsi", "call *%rsi"
caller flags_across_call, stc, "call keep_carry"

function flags_into_pointer
    lea read_carry(%rip), %rsi
    stc
    call *%rsi
    add $0, %eax
    ret
end flags_into_pointer

function flags_across_jump
    lea 1f(%rip), %rsi
    add $0, %eax
    stc
    jmp *%rsi
1:  jmp read_carry
end flags_across_jump
