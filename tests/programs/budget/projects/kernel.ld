/* In the manner of Zephyr: sections with no dot in their names, room for a boot loader's header in
 * the section of the vectors, lists that the linker gathers, and many computed symbols. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x7e00, LENGTH = 128K
    RAM (wx) : ORIGIN = 0x20000000, LENGTH = 64K
}
ENTRY(kernel_reset)

SECTIONS
{
    rom_region_start = ORIGIN(FLASH);
    rom_start : {
        . += 0x200;
        vector_start = .;
        KEEP(*(.system_vectors))
        KEEP(*(.device_vectors))
    } > FLASH
    text : { text_region_start = .; *(.text .text.*) text_region_end = .; } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    rodata_region_start = .;
    initlevel : { init_start = .; KEEP(*(SORT(.init_level.*))) init_end = .; } > FLASH
    listener_area : SUBALIGN(4) {
        listener_list_start = .;
        KEEP(*(SORT(.listener.*)))
        listener_list_end = .;
    } > FLASH
    tdata : ALIGN(4) { *(.tdata .tdata.*) } > FLASH
    tbss : ALIGN(4) { *(.tbss .tbss.*) } > FLASH
    tdata_start = LOADADDR(tdata);
    tdata_size = SIZEOF(tdata);
    rodata : ALIGN(4) { *(.rodata .rodata.*) . = ALIGN(4); } > FLASH
    .got : { *(.got.plt .got) } > FLASH
    rodata_region_end = .;

    datas : ALIGN(4) { data_region_start = .; *(.data .data.*) . = ALIGN(4); } > RAM AT > FLASH
    sw_isr_table : ALIGN(4) { KEEP(*(.sw_isr_table)) data_region_end = .; } > RAM AT > FLASH
    data_region_load_start = LOADADDR(datas);
    .last_section : { LONG(0x600dcafe) } > FLASH
    flash_used = LOADADDR(.last_section) + SIZEOF(.last_section) - rom_region_start;
    bss (NOLOAD) : ALIGN(4) { bss_start = .; *(.bss .bss.* COMMON) bss_end = .; } > RAM AT > RAM
    noinit (NOLOAD) : ALIGN(8) { . += 4K; main_stack_top = .; } > RAM AT > RAM
}
