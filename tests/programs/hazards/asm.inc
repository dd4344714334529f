/* Macros for the hazard programs' assembly. Every routine follows the System V ABI towards C. */

/* A global function with a symbol size and an unwind entry, and no alignment. */
.macro function name
    .globl \name
    .type \name, @function
\name:
    .cfi_startproc
.endm

.macro end name
    .cfi_endproc
    .size \name, . - \name
.endm

/* Takes up room in the buffer and changes no state. */
.macro filler bytes
    .rept \bytes / 4
    .byte 0x48, 0x8d, 0x40, 0x00 /* lea 0(%rax), %rax; a true no-op would be dropped */
    .endr
.endm

    .section .note.GNU-stack, "", @progbits
    .text
