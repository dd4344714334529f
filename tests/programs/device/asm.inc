/* Macros for the Thumb test programs. */
    .syntax unified
    .thumb

/* Starts a function, `skew` bytes past a multiple of 4. */
.macro function name, skew=0
    .section .text.\name, "ax", %progbits
    .balign 4
    .if \skew
    .type \name\()_padding, %function
\name\()_padding:
    bx lr
    .size \name\()_padding, 2
    .endif
    .globl \name
    .type \name, %function
\name:
.endm

.macro end name
    .size \name, . - \name
    .ltorg
.endm
