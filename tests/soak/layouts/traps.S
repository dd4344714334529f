/* Where mtvec leads on RV32, if not straight to the harness's handler. */
#define SETS_IT 2      /* a vectored table */
#define COPIES_TABLE 3 /* the same, in RAM */
#define INSTALLS 4     /* one jump */

#if FORM == COPIES_TABLE
    .section .ramfunc, "ax", %progbits
#else
    .section .text.traps, "ax", %progbits
#endif
    .option norvc
    .option norelax
    .balign 8
    .globl trap_table
trap_table:
#if FORM == INSTALLS
    j soak_trap
#else
    .irp cause, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
    .if \cause % 4 == 3
    j soak_trap
    .else
    j on_fault
    .endif
    .endr
#endif
