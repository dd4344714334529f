/* An ordinary layout for QEMU's virt board, which GNU ld and lld both take. */
ENTRY(_start)
MEMORY
{
    FLASH (rx) : ORIGIN = 0x80000000, LENGTH = 1M
    RAM (rwx) : ORIGIN = 0x80200000, LENGTH = 2M
}

SECTIONS
{
    .text : { text_start = .; KEEP(*(.text.start)) *(.text .text.*) text_end = .; } > FLASH
    .rodata : { *(.rodata .rodata.* .srodata .srodata.* .data.rel.ro*) *(.got .got.*) } > FLASH
    .init_array : ALIGN(4) {
        __init_array_start = .;
        KEEP(*(SORT(.init_array.*) .init_array))
        __init_array_end = .;
    } > FLASH
    .data : ALIGN(8) {
        data_start = .;
        *(.ramfunc .data .data.*)
        __global_pointer$ = . + 0x800;
        *(.sdata .sdata.*)
        . = ALIGN(8);
        data_end = .;
    } > RAM AT > FLASH
    data_image = LOADADDR(.data);
    .bss (NOLOAD) : ALIGN(8) {
        bss_start = .;
        *(.sbss .sbss.* .bss .bss.* COMMON)
        . = ALIGN(8);
        thread_locals = .;
        . += 256;
        bss_end = .;
    } > RAM AT > RAM
    .tbss (NOLOAD) : { *(.tbss .tbss.*) } > RAM AT > RAM
    __heap_start = bss_end + 256;
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
    __heap_end = stack_top - 512K;
}
