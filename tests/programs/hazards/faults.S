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

/* A handler like a library's: it is not paged, as it reads itself, and it calls paged code from
 * below a large frame that it never writes. */
function roomy_handler
0:  movzbl 0b(%rip), %eax
    sub $32776, %rsp
    call churn
    add $32776, %rsp
    ret
end roomy_handler

/* Calls rsi with rdi more bytes of stack in use. */
function call_deeper
    push %rbp
    mov %rsp, %rbp
    sub %rdi, %rsp
    call *%rsi
    leave
    ret
end call_deeper

/* Sends SIGUSR1 from a system call, which is outside the buffer. */
function signal_self
    mov $39, %eax /* getpid */
    syscall
    mov %eax, %edi
    mov $10, %esi
    mov $62, %eax /* kill */
    syscall
    ret
end signal_self
