/* The gateways follow the rest of the flash with no gap, so nothing shows that they must not move. */
INCLUDE an505.ld
SECTIONS
{
    .gnu.sgstubs ALIGN(LOADADDR(.data) + SIZEOF(.data), 32) : { . = ALIGN(32); *(.gnu.sgstubs*) } > FLASH
}
