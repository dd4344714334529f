/* A whole program, without a C library, short enough to work out by hand: a loop of three rounds.
 * It exits with status 0 or, built with -DFAULT, faults in the middle of its last span. */
    .text
    .globl _start
_start:
    mov $3, %ecx /* 5 bytes */
1:  dec %ecx     /* 2 */
    jnz 1b       /* 2 */
#ifdef FAULT
    mov %ecx, (%rcx) /* 2 */
#endif
    mov $60, %eax  /* 5: exit */
    xor %edi, %edi /* 2 */
    syscall        /* 2 */

    .section .note.GNU-stack, "", @progbits
