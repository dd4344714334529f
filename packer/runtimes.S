/* The built runtimes, carried inside fragpack so that it needs no other file. Data only. */
#include "formats/plan_policy_list.h"

/* Adds a pack_runtime_t to the table that is being written. */
.macro runtime file
    .pushsection .rodata
    .balign 8
1:  .incbin "\file"
2:
    .popsection
    .quad 1b, 2b - 1b
.endm

#define LINUX_RUNTIME(constant, name) runtime x86_linux-name.bin;

    .section .data.rel.ro, "aw"
    .balign 8
    .globl linux_runtimes
linux_runtimes:
    PLAN_POLICIES(LINUX_RUNTIME)
    .globl linux_plain_runtime
linux_plain_runtime:
    runtime x86_linux-plain.bin

    .balign 4
    .globl cortex_m_runtimes
cortex_m_runtimes:
    .irp name, v6_mapped, v6_read, v7_mapped, v7_read, end
    .long .L\name - cortex_m_runtimes
    .endr
    .irp name, v6_mapped, v6_read, v7_mapped, v7_read
.L\name:
    .incbin "cortex_m_\name\().elf"
    .endr
.Lend:

    .section .note.GNU-stack, "", @progbits
