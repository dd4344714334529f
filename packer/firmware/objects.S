/* The objects of the firmware runtimes, carried inside fragpack so that it needs no other file. Data
 * only: a table of linker.c's carried_t. The build lists their names in OBJECTS. */
    .section .data.rel.ro, "aw"
    .balign 8
    .globl linker_carried
linker_carried:
    .irp name, OBJECTS
    .ifnb \name
    .pushsection .rodata
1:  .asciz "\name"
    .balign 8
2:  .incbin "\name\().o"
3:
    .popsection
    .quad 1b, 2b, 3b - 2b
    .endif
    .endr
    .quad 0, 0, 0

    .section .note.GNU-stack, "", @progbits
