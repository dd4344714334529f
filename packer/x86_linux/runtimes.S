/* The built runtimes, carried inside fragpack so that it needs no other file. Data only. */
#include "formats/plan/plan_policy_list.h"

/* Adds a runtime_t of pack.c to the table that is being written. */
.macro runtime file
    .pushsection .rodata
    .balign 8
1:  .incbin "\file"
2:
    .popsection
    .quad 1b, 2b - 1b
.endm

#define LINUX_RUNTIME(constant, name) runtime x86_linux-name.bin;
#define LINUX_THIN_RUNTIME(constant, name) runtime x86_linux-thin-name.bin;

    .section .data.rel.ro, "aw"
    .balign 8
    .globl linux_runtimes
linux_runtimes:
    PLAN_POLICIES(LINUX_RUNTIME)
    .globl linux_thin_runtimes
linux_thin_runtimes:
    PLAN_POLICIES(LINUX_THIN_RUNTIME)
    .globl linux_plain_runtime
linux_plain_runtime:
    runtime x86_linux-plain.bin

    .section .note.GNU-stack, "", @progbits
