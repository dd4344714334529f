/* In the manner of CMSIS and the SDKs that follow it: tables say in words what to copy and clear,
 * newlib's own start-up code does the rest, and a checksum has the last word. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x8000, LENGTH = FLASH_BYTES
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 256K
}
ENTRY(Reset_Handler)

SECTIONS
{
    .text : {
        KEEP(*(.vectors))
        *(.text*)
        KEEP(*(.init))
        KEEP(*(.fini))
        *(.rodata*)
        . = ALIGN(4);
        _scommands = ABSOLUTE(.);
        KEEP(*(.commands))
        _ecommands = ABSOLUTE(.);
        KEEP(*(.after_commands))
        KEEP(*(.eh_frame*))
    } > FLASH
    .ARM.extab : { *(.ARM.extab*) } > FLASH
    __exidx_start = .;
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    __exidx_end = .;
    .copy.table : ALIGN(4) {
        copy_table = .;
        LONG(__etext) LONG(__data_start__) LONG((__data_end__ - __data_start__) / 4)
        zero_table = .;
        LONG(pool_start) LONG((pool_end - pool_start) / 4)
    } > FLASH
    __etext = ALIGN(4);
    .data : AT(__etext) {
        __data_start__ = .;
        *(.data* .ramfunc)
        . = ALIGN(4);
        PROVIDE_HIDDEN(__preinit_array_start = .);
        PROVIDE_HIDDEN(__preinit_array_end = .);
        PROVIDE_HIDDEN(__init_array_start = .);
        KEEP(*(SORT(.init_array.*) .init_array))
        PROVIDE_HIDDEN(__init_array_end = .);
        PROVIDE_HIDDEN(__fini_array_start = .);
        KEEP(*(.fini_array))
        PROVIDE_HIDDEN(__fini_array_end = .);
        __data_end__ = .;
    } > RAM
    .checksum __etext + SIZEOF(.data) : { checksum = .; LONG(0x600dcafe) } > FLASH
    . = ALIGN(4096);
    files_start = .;
    radio_stack_image = LOADADDR(.data);
    unused_flash_start = LOADADDR(.checksum) + 4;
    .bss : ALIGN(4) {
        __bss_start__ = .;
        *(.bss* COMMON)
        . = ALIGN(4);
        __bss_end__ = .;
    } > RAM AT > RAM
    .pools (NOLOAD) : {
        pool_start = .;
        . += DEFINED(POOL_BYTES) ? POOL_BYTES : 64;
        pool_end = .;
        . += 64;
        end = .;
    } > RAM AT > RAM
    .flash_end : { KEEP(*(.end_block)) PROVIDE(flash_binary_end = .); } > FLASH
    pool_size = ABSOLUTE(pool_end) - ABSOLUTE(pool_start);
    __stack = ORIGIN(RAM) + LENGTH(RAM);
}
