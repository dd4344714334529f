/* The MPS3 board with a Cortex-M55, in its secure state. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 512K
    RAM (rwx) : ORIGIN = 0x21000000, LENGTH = 2M
}
INCLUDE code_first.ld
