/* What an RV32 firmware starts with. It sets gp and sp, and goes on in start.c. */
#define SHORT 1   /* labels with no type, and a jump */
#define LONG 2    /* a jump over a header to the rest, which is among the other code */
#define SPLIT 3   /* a function with a size, and a call */
#define ODD_TOP 4 /* it first jumps to its own absolute address, as after a boot from an alias */

    .section .vectors, "ax", %progbits
    .globl vectors
vectors:
#if FORM == LONG
    tail begin
    .balign 4
    .word 0x600df00d, begin, check_constants
    .text
#elif FORM == SPLIT
    .type begin, %function
#endif
begin:
    .option push
    .option norelax
#if FORM == ODD_TOP
    lui t0, %hi(1f)
    jalr zero, %lo(1f)(t0)
1:
#endif
    la gp, __global_pointer$
    .option pop
    la sp, stack_top
    la t0, unexpected
    csrw mtvec, t0
#if FORM == SPLIT
    call Reset_Handler
    .size begin, . - begin
#else
    j Reset_Handler
#endif

/* lld 14 cannot align code, so this has a section of its own. */
    .section .text.unexpected, "ax", %progbits
    .option norelax
    .balign 4
unexpected:
    tail on_fault
