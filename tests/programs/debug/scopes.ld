/* Code first, and at the very start of the flash. */
ENTRY(start)
SECTIONS
{
    .text flash : { *(.text .text.*) }
    .rodata : { *(.rodata .rodata.*) }
    .data 0x20000000 : { *(.data .data.* .ramfunc .sdata .sdata.*) }
    /DISCARD/ : { *(.ARM.exidx* .eh_frame) }
}
