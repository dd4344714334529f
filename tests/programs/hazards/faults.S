/* Instructions that fault in the middle of a fragment. Each function returns 11 if resumed. */
#include "asm.inc"

.macro faulting name, instruction:vararg
function \name
    mov $1, %eax
    \instruction
    add $10, %eax
    ret
end \name
.endm

/* The faulting instruction is 5 bytes into each. */
faulting store_one, movb $1, (%rdi)
faulting run_illegal, ud2
faulting run_breakpoint, int3
faulting divide_by, divb %dil

/* Calls through the pointer at rdi, which may be unreadable. */
faulting call_through, call *(%rdi)

function do_nothing
    ret
end do_nothing

/* A handler may send any of the above here, to return 101. */
function recover
    add $100, %eax
    ret
end recover
