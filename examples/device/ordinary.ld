/* The MPS2 boards with an ARMv6-M or ARMv7-M processor. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 1M
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 2M
}
INCLUDE code_first.ld
