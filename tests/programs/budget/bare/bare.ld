/* A plain script, to which a test adds lines through the preprocessor. */
MEMORY
{
    FLASH (rx) : ORIGIN = FLASH_AT, LENGTH = 256K
    RAM (rwx) : ORIGIN = RAM_AT, LENGTH = 64K
}

SECTIONS
{
    .text : {
        image_start = .;
        KEEP(*(.vectors))
        IN_HEAD
        *(.text .text.*)
        . = ALIGN(4);
        text_end = .;
    } > FLASH
    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) . = ALIGN(4); } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .data : ALIGN(32) {
        data_start = .;
        *(.data .data.* .sdata .sdata.*)
        . = ALIGN(32);
    } > RAM AT > FLASH
    AFTER_DATA
    .bss (NOLOAD) : { bss_start = .; *(.bss .bss.* .sbss .sbss.*) bss_end = .; } > RAM AT > RAM

    data_image = LOADADDR(.data);
    data_end = ADDR(.data) + SIZEOF(.data);
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
    AT_END
}
