/* What a weak function that was overridden leaves behind: code with no symbol, and its literal. A
 * number in RAM looks like a pointer to it. */
#include "asm.inc"

function before_leftover
    ldr r0, =number
    bx lr
    .ltorg
end before_leftover

function last_named
    bx lr
end last_named
.Lleftover:
    ldr r0, =0x1ef70fe5
    bx lr
    .ltorg

    .data
    .balign 4
number:
    .word .Lleftover
