/* Functions for a handler to inject a call of. Each counts its calls, keeps all other state, and
 * returns to the interrupted address, above which the handler has left the red zone. */
#include "asm.inc"

.macro count_call
    pushfq
    incq injected_calls(%rip)
    popfq
.endm

/* It is not paged, as it reads itself. */
function injected_resident
0:  pushq 0b(%rip)
    lea 8(%rsp), %rsp
    count_call
    ret $128
end injected_resident

/* Only its last instruction is resident. */
function injected_paged
    count_call
    ret $128
end injected_paged

function injected_tail_call
    filler 40
    jmp injected_resident
end injected_tail_call

/* Is interrupted at 400 addresses, more than one page of stubs serves. Returns 400. */
function many_breakpoints
    xor %eax, %eax
    .rept 400
    int3
    inc %eax
    .endr
    ret
end many_breakpoints
