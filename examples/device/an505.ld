/* The MPS2 board with a Cortex-M33, in its secure state. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x10000000, LENGTH = 1M
    RAM (rwx) : ORIGIN = 0x38000000, LENGTH = 2M
}
INCLUDE code_first.ld
