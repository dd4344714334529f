/* Tests change the origins, or take out the line of a section so that .text gets its input. */
ENTRY(Reset_Handler)

MEMORY
{
    FLASH (rx) : ORIGIN = 0x0, LENGTH = 128K
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 32K
}

SECTIONS
{
    .vectors : { KEEP(*(.vectors)) KEEP(*(.vectors.more)) } > FLASH
    .rodata : { *(.rodata .rodata.*) } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .data : ALIGN(4) { data_start = .; *(.ramfunc .data .data.*) . = ALIGN(4); data_end = .; } > RAM AT > FLASH
    data_image = LOADADDR(.data);
    .text : {
        text_start = .;
        KEEP(*(.vectors)) KEEP(*(.vectors.more)) *(.text .text.*) *(.rodata .rodata.*)
        . = ALIGN(4);
        text_end = .;
    } > FLASH
    .bss (NOLOAD) : { bss_start = .; *(.bss .bss.* COMMON) . = ALIGN(4); bss_end = .; } > RAM AT > RAM
}
