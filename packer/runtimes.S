/* The built runtimes, carried inside fragpack so that it needs no other file. Data only. */
    .section .rodata
    .globl linux_runtime, linux_runtime_end
linux_runtime:
    .incbin "x86_linux.bin"
linux_runtime_end:

    .section .note.GNU-stack, "", @progbits
