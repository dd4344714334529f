/* A script in the manner of a chip vendor's, for an application behind a boot loader: a header at a
 * fixed offset, constants inside .text, tables that say what to copy and clear, a trailer, and a
 * page of settings. FLASH_BYTES and SETTINGS come from the command line. */
MEMORY
{
    BOOT (rx) : ORIGIN = 0, LENGTH = 32K
    FLASH (rx) : ORIGIN = 0x8000, LENGTH = FLASH_BYTES
    PAGE (r) : ORIGIN = SETTINGS, LENGTH = 8
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 256K
}
ENTRY(reset)

SECTIONS
{
    .text : {
        image_start = .;
        KEEP(*(.vectors))
        . = image_start + 0x200;
        header_start = .;
        KEEP(*(.header))
        . = ALIGN(4);
        header_length = .;
        LONG(image_end - image_start)
        *(.text .text.*)
        *(.rodata .rodata.*)
        . = ALIGN(4);
        constructors_start = .;
        KEEP(*(.init_array))
        constructors_end = .;
    } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .got : { *(.got.plt .got) } > FLASH
    .tables : ALIGN(4) {
        copy_table = .;
        LONG(LOADADDR(.data)) LONG(ADDR(.data)) LONG(SIZEOF(.data))
        zero_table = .;
        LONG(ADDR(.bss)) LONG(SIZEOF(.bss))
    } > FLASH
    .data : ALIGN(4) { *(.ramfunc .data .data.*) . = ALIGN(4); } > RAM AT > FLASH
    .trailer : ALIGN(4) { trailer_start = .; KEEP(*(.trailer)) image_end = .; } > FLASH
    .settings : { KEEP(*(.settings)) } > PAGE
    .bss (NOLOAD) : ALIGN(4) { *(.bss .bss.* COMMON) . = ALIGN(4); } > RAM AT > RAM

    data_image = LOADADDR(.data);
    data_start = ADDR(.data);
    image_size = ABSOLUTE(image_end - image_start);
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
}
