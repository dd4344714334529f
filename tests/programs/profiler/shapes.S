/* A whole program, without a C library, of the shapes of code that Valgrind translates in a way of
 * its own. It takes no arguments, keeps %rbx as its round counter, and exits with status 0. */
    .text
    .globl _start
_start:
    mov $3, %ebx
round:
    /* Branches whose outcome is known at translation time. */
    xor %eax, %eax
    jz 1f
    ud2
1:  jnz never
    jmp 2f
    ud2

    /* Two tests that chasing would merge, running the second speculatively. */
2:  cmp $2, %ebx
    je 3f
    cmp $1, %ebx
    je 3f
    nop

    /* Loops that unrolling would copy. */
3:  mov $9, %ecx
4:  dec %ecx
    jnz 4b
    mov $4, %ecx
5:  loop 5b
    jrcxz 6f
    ud2

    /* Repeated instructions: many rounds, none, and a comparison that stops early. */
6:  lea buffer(%rip), %rdi
    mov $40, %ecx
    rep stosb
    xor %ecx, %ecx
    rep stosb
    lea buffer(%rip), %rsi
    lea 1(%rsi), %rdi
    movb $1, 20(%rsi)
    mov $40, %ecx
    repe cmpsb

    /* Instructions that can leave a block without being branches. */
    lock incl buffer(%rip)
    xchg %eax, buffer(%rip)
    pause
    stmxcsr buffer(%rip)
    ldmxcsr buffer(%rip)
    movl $0x9fc0, buffer(%rip) /* flush to zero, which Valgrind does not emulate */
    ldmxcsr buffer(%rip)
    mov $39, %eax /* getpid */
    syscall

    /* A branch past a prefix. */
    test $1, %bl
    jz 7f
    .byte 0xf0
7:  incl buffer(%rip)

    /* More straight-line code than one block holds, then more short hops than the queue does. */
    .rept 250
    inc %rdx
    .endr
    .rept 7000
    jmp 8f
8:
    .endr

    call leaf
    lea leaf(%rip), %rax
    call *%rax
    lea 9f(%rip), %rax
    notrack jmp *%rax
never:
    ud2
9:  dec %ebx
    jnz round
    mov $60, %eax /* exit */
    xor %edi, %edi
    syscall
    ud2

leaf:
    rep ret

    .lcomm buffer, 64
    .section .note.GNU-stack, "", @progbits
