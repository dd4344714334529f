/* The runtime as one flat piece of position-independent code. setup.h shows what follows it. */
SECTIONS
{
    .text 0 : { KEEP(*(.text.gates)) *(.text .text.*) code_end = .; *(.rodata .rodata.*) constants_end = .; }
    . = 0x1000000; /* LINUX_DATA_DISTANCE */
    .bss (NOLOAD) : { port_setup = .; . += 256; port_debug = .; . += 128;
        . += unwind_pattern_end - unwind_pattern; *(.bss .bss.* COMMON) }
    ASSERT(SIZEOF(.bss) <= 4096, "the runtime's variables must fit one page")
    .data : { *(.data .data.* .got .got.*) }
    ASSERT(SIZEOF(.data) == 0, "nothing initialises or relocates the runtime's data")
    /DISCARD/ : { *(.note.* .comment .eh_frame) }
}
