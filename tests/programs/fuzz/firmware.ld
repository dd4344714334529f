ENTRY(start)
SECTIONS
{
    .text 0x8000 : { KEEP(*(.vectors)) *(.text .text.*) }
    .ARM.extab : { *(.ARM.extab*) }
    .ARM.exidx : { *(.ARM.exidx*) }
    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) . = ALIGN(4); flash_end = .; }
    .data 0x20000000 : AT(flash_end) { *(.data .data.* .sdata .sdata.*) }
    .bss : { *(.bss .bss.* .sbss .sbss.*) }
}
