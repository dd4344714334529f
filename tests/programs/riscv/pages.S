/* QEMU ends a run of instructions at the end of a page, here between the halves of a far jump. */
#include "asm.inc"

    .section .text.main, "ax", %progbits
    .option norelax
    .balign 4096
    .skip 4092
function main
    tail pass
end main

function pass
    li a0, 42
    ret
end pass
